"""Files that R wrote with r_files/write.R, and crafted ones that it would never write."""

import bz2
import gzip
import struct
import tracemalloc
from pathlib import Path

import anndata as ad
import pandas as pd
import pytest

from scdc._read import limits, read
from tests.read.tables import content

FOLDER = Path(__file__).parent / "r_files"
CELLS = ["a", "b", "café"]
GENES = [f"ENSG9900000000{n}" for n in range(1, 5)]
VALUES = [[1, 0, 3, 4], [0, 6, 7, 0], [9, 10, 0, 70000]]
PLAIN = [
    *("matrix", "matrix_version_2", "matrix_ascii", "matrix_little_endian", "matrix_latin_1"),
    *("matrix_turned", "dgCMatrix", "dgTMatrix", "dgRMatrix", "dgeMatrix", "otu_table"),
    *("frame", "frame_with_columns", "frame_long"),
]
ANNOTATED = {
    **dict.fromkeys(["phyloseq", "phyloseq_turned", "summarized", "ranged", "expression_set"]),
    **{"sce": "counts", "seurat_4": "RNA", "seurat_5": "RNA"},
}


def listed(column):
    return [None if pd.isna(value) else value for value in column]


@pytest.mark.parametrize("name", PLAIN)
def test_matrices_and_data_frames(name):
    assert content(read(FOLDER / f"{name}.rds")) == (CELLS, GENES, VALUES)


@pytest.mark.parametrize("name", ANNOTATED)
def test_objects_keep_their_annotation_through_saving(name, tmp_path):
    read(FOLDER / f"{name}.rds", assay=ANNOTATED[name]).write_h5ad(tmp_path / "out.h5ad")
    adata = ad.read_h5ad(tmp_path / "out.h5ad")
    assert content(adata) == (CELLS, GENES, VALUES)
    assert {column: listed(adata.obs[column]) for column in ("diet", "age", "well", "seen")} == {
        "diet": ["fibre", None, "fat"],
        "age": [30, None, 50],
        "well": [True, False, None],
        "seen": ["2020-01-02", None, "2021-03-04"],
    }


def test_phyloseq_gives_taxonomy_and_phylogeny():
    adata = read(FOLDER / "phyloseq.rds")
    assert listed(adata.var["phylum"]) == ["A", "A", "B", None]
    wanted = "(({}:1.0,{}:2.0)x:0.5,({}:3.0,{}:4.0):0.25);".format(*GENES)
    assert adata.uns["phylogeny"] == wanted


def test_a_phylogeny_that_is_passed_is_stored_and_wins(write):
    path = write(gzip.compress(b"(a,b);\n"), "tree.nwk.gz")
    for name, tree in (("matrix.rds", "(a,b);"), ("phyloseq.rds", path)):
        assert read(FOLDER / name, phylogeny=tree).uns["phylogeny"] == "(a,b);"


def test_feature_annotation():
    var = read(FOLDER / "sce.rds", assay="counts").var
    assert (list(var["symbol"]), set(var["kind"])) == (list("ABCD"), {"coding"})
    assert list(read(FOLDER / "frame_with_columns.rds").var["Length"]) == [101, 102, 103, 104]


@pytest.mark.parametrize("name", ["sce", "seurat_4", "seurat_5"])
def test_the_assay_is_named_and_can_be_chosen(name):
    path = FOLDER / f"{name}.rds"
    with pytest.warns(UserWarning, match=f"'ADT'.*only '{ANNOTATED[name]}' is read.*assay="):
        assert read(path).uns["scdc_read"]["assay"] == ANNOTATED[name]
    assert content(read(path, assay="adt")) == (CELLS, ["CD3", "CD4"], [[1, 2], [3, 4], [5, 6]])
    with pytest.raises(ValueError, match=r"no assay 'ATAC'.*one of"):
        read(path, assay="ATAC")


def test_a_seurat_assay_without_counts_says_so():
    with pytest.warns(UserWarning, match="normalised data"):
        adata = read(FOLDER / "seurat_5.rds", assay="integrated")
    assert adata.X.expm1().toarray().round().tolist() == VALUES
    assert list(adata.obs["ident"]) == ["T", "B", "T"]


def test_seurat_layers_are_joined():
    split = read(FOLDER / "seurat_5_split.rds")
    assert content(split) == ([*CELLS, "d"], GENES, [*VALUES, [1, 2, 3, 4]])
    merged = read(FOLDER / "seurat_5_merged.rds")[[*CELLS, "d", "e"], GENES]
    assert content(merged)[2] == [*([*row[:3], 0] for row in VALUES), [0, 0, 3, 4], [0, 6, 7, 0]]


def test_a_workspace_gives_its_likeliest_object_and_runs_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.warns(UserWarning, match=r"only 'study\$counts' is read. Pass object="):
        adata = read(FOLDER / "workspace.RData")
    assert content(adata) == (CELLS, list("ABCD"), VALUES)
    assert (listed(adata.obs["age"]), adata.var["phylum"].iloc[2]) == ([30, None, 50], "B")
    assert read(FOLDER / "workspace.RData", object="study$scores").X.max() == 10000
    assert not list(tmp_path.iterdir())


def test_numbers_as_names():
    assert list(read(FOLDER / "matrix_deferred_names.rds").obs_names) == ["11", "12", "13"]


@pytest.mark.parametrize(
    ("name", "message"),
    [("matrix_missing", f"'{GENES[1]}', column 'b' is missing"), ("no_counts", "holds no counts")],
)
def test_a_fault_is_named(name, message):
    with pytest.raises(ValueError, match=message):
        read(FOLDER / f"{name}.rds")


def test_a_file_that_is_cut_short_anywhere_is_refused(write):
    whole = gzip.decompress((FOLDER / "phyloseq.rds").read_bytes())
    for size in range(10, len(whole), 37):
        with pytest.raises(ValueError, match="cut short"):
            read(write(whole[:size]))
    with pytest.raises(ValueError, match="cut short"):
        read(write(gzip.compress(whole)[:-4]))


def integers(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def symbol(name):
    return integers(1, 9, len(name)) + name


COMPACT = integers(238, 2) + symbol(b"compact_realseq") + integers(254, 14, 3)
CRAFTED = {
    "doubles": integers(14, 2**30) + bytes(2**20),
    "long vector": integers(24, -1, 2**8, 0),
    "strings": integers(16, 2**30),
    "one string": integers(16, 1, 9, 2**31 - 1),
    "list": integers(19, 2**30) + integers(254) * 1000,
    "compact sequence": COMPACT + struct.pack(">3d", 1e12, 1, 1) + integers(254),
    "rows": integers(19 | 512, 1)
    + integers(24, 5 * 10**6)
    + bytes(5 * 10**6)
    + integers(2 | 1024)
    + symbol(b"row.names")
    + integers(254, 254),
    "nesting": integers(19, 1) * 100_000,
    "shape": integers(14 | 512, 0, 2 | 1024) + symbol(b"dim") + integers(13, 2, 2**30, 2**30, 254),
}


@pytest.mark.parametrize("kind", CRAFTED)
def test_a_small_file_that_declares_much_is_refused_before_memory_is_taken(write, kind):
    read(FOLDER / "matrix.rds")  # Imports take memory too.
    path = write(bz2.compress(b"X\n" + integers(2, 0, 0) + CRAFTED[kind]))
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="the limit of"):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < limits.R_FREE_BYTES / 8
    finally:
        tracemalloc.stop()


def test_data_beyond_the_memory(monkeypatch):
    monkeypatch.setattr(limits, "memory_bytes", lambda: 10)
    with pytest.raises(ValueError, match="GiB of memory"):
        read(FOLDER / "matrix.rds")


@pytest.mark.filterwarnings("ignore:.*rdata", "ignore:::rdata")
def test_a_public_file_agrees_with_rdata(data):
    import rdata

    path = data / "upstream" / "Schnorr.RData"
    theirs = rdata.read_rda(path)["Schnorr"]["otutable"]
    assert content(read(path))[2] == theirs.to_numpy().T.tolist()
