"""Each tool's file gives the counts that it was made from."""

import numpy as np
import pytest

from scdc._read import read
from tests.read.pipeline_files import SYMBOLS, TAXA, write_all

# The only things worth saying about these files are which part was taken and what was numbered.
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(only the lowest|split another row|several assays|cell_ID 0|numbered from 0)"
)


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    return write_all(tmp_path_factory.mktemp("pipelines"))


@pytest.mark.usefixtures("either_parser")
def test_every_count_is_in_its_place(cases):
    assert len(cases) == 41
    for name, (truth, description) in cases.items():
        adata = read(cases.folder / name)
        assert list(adata.obs_names) == list(map(str, truth.columns)) or (
            name.startswith(("umi_tools", "taxpasta"))  # These list only what they found.
            and set(adata.obs_names) == set(truth.columns)
        ), description
        ids = list(map(str, truth.index))
        found = adata[
            list(map(str, truth.columns)), ids if set(ids) == set(adata.var_names) else slice(None)
        ]
        np.testing.assert_allclose(found.X.toarray().T, truth, atol=1e-9, err_msg=description)


@pytest.mark.parametrize(
    "name",
    [
        *("rel-table-ASV_with-DADA2-tax.tsv", "kraken_combined.kreport", "kraken_combined.mpa.txt"),
        *("psmelt.csv", "dada2_with_bootstraps.csv", "frogs_abundance.tsv", "gut02.mpa"),
    ],
)
def test_taxonomy_becomes_ranks(cases, name):
    var = read(cases.folder / name).var
    assert (list(var["phylum"]), list(var["genus"])) == (list(TAXA.Phylum), list(TAXA.Genus))


@pytest.mark.parametrize(
    ("name", "axis", "column", "values"),
    [
        ("psmelt.csv", "obs", "Day", [0, 0, 7, 7, 14, 14]),
        ("GSE9999902_series_matrix.txt.gz", "obs", "diet", ["fibre", "fat"] * 3),
        ("parse/count_matrix.mtx", "obs", "sample", ["donor1"] * 12),
        ("featurecounts_extra.txt", "var", "gene_name", SYMBOLS),
        ("featurecounts_extra.txt", "var", "Start", list(range(10_000, 400_001, 10_000))),
        ("final.wang.tax.summary", "var", "phylum", ["Albaota"] * 4 + ["Brunaota"] * 4),
    ],
)
def test_annotation_is_kept(cases, name, axis, column, values):
    assert list(getattr(read(cases.folder / name), axis)[column]) == values


def test_another_part_can_be_chosen(cases):
    for name in "kraken_combined.kreport", "metaphlan_merged.biom", "final.wang.tax.summary":
        phyla = read(cases.folder / name, rank="phylum").X.toarray()
        np.testing.assert_allclose(phyla.sum(axis=1), cases[name][0].sum(), atol=1e-3)
        assert phyla.shape[1] == 2
    assert read(cases.folder / "citeseq.h5mu", assay="prot").shape == (12, 5)
    assert read(cases.folder / "humann_genefamilies.tsv", rank="all").n_vars == 160
