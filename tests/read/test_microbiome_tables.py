import gzip

import anndata as ad
import pandas as pd
import pytest

import scdc
from scdc._read import read
from scdc._read.taxonomy import split_lineage
from tests.read.tables import content, text

OTUS = [
    ["#OTU ID", "s1", "s2", "Consensus Lineage"],
    ["1", 1, 2, ""],
    ["2", 3, 0, "k__Bacteria; p__Firmicutes; c__"],
    ["3", 0, 4, "k__Archaea; p__Euryarchaeota; c__Halobacteria"],
]
SHARED = text(
    [
        ["label", "Group", "numOtus", "Otu1", "Otu2", "Otu3"],
        ["unique", "A", 3, 1, 2, 3],
        ["unique", "B", 3, 4, 5, 6],
        ["0.03", "A", 2, 3, 3],
        ["0.03", "B", 2, 9, 6],
    ],
    end="\t\n",
)
CLADES = [
    ["clade_name", "NCBI_tax_id", "s1", "s2"],
    ["UNCLASSIFIED", -1, 10.5, 0],
    ["k__Bacteria", 2, 89.5, 100],
    ["k__Bacteria|p__A", "2|1", 89.5, 100],
    ["k__Bacteria|p__A|c__B", "2|1|5", 80, 25],
    ["k__Bacteria|p__A|c__C", "2|1|", 9.5, 75],
]


@pytest.mark.usefixtures("either_parser")
@pytest.mark.parametrize("first_row", [OTUS[1], OTUS[1][:3]])
@pytest.mark.parametrize("separator", ["\t", ","])
def test_taxonomy_that_is_empty_in_the_first_row_is_not_a_sample(write, first_row, separator):
    adata = read(write(text([OTUS[0], first_row, *OTUS[2:]], separator)))
    assert content(adata) == (["s1", "s2"], ["1", "2", "3"], [[1, 3, 0], [2, 0, 4]])
    assert adata.var["phylum"].tolist()[1:] == ["Firmicutes", "Euryarchaeota"]
    assert adata.var["class"].isna().tolist() == [True, True, False]


def test_taxonomy_gives_blocks_and_survives_saving(write, tmp_path):
    adata = read(write(text([OTUS[0], *OTUS[2:]])))
    scdc.tl.dc_compress(adata, blocks="phylum")
    adata.write_h5ad(tmp_path / "out.h5ad")
    assert adata.obsm["X_dc"].shape == (2, 2)
    pd.testing.assert_frame_equal(ad.read_h5ad(tmp_path / "out.h5ad").var, adata.var)


@pytest.mark.parametrize(
    ("lineage", "top"),
    [
        ("k__Bacteria; p__Firmicutes; c__", "kingdom"),
        ("d__Bacteria;p__Firmicutes;__", "domain"),
        ("sk__Bacteria;k__;p__Firmicutes", "domain"),
        ("D_0__Bacteria;D_1__Firmicutes", "kingdom"),
        ('Bacteria(100);"Firmicutes"(98);unclassified;', "kingdom"),
        ("Root;Bacteria;Firmicutes", "kingdom"),
        ("d:Bacteria(1.00),p:Firmicutes(0.93)", "domain"),
        ("['k__Bacteria', 'p__Firmicutes']", "kingdom"),
    ],
)
def test_lineages_of_each_database(lineage, top):
    assert split_lineage(lineage) == {top: "Bacteria", "phylum": "Firmicutes"}


@pytest.mark.parametrize("names", [["Kingdom", "Phylum"], ["Rank1", "Rank2"]])
def test_ranks_in_columns_of_their_own(write, names):
    rows = [["", "x", *names], ["ASV1", 1, "k__A", "p__B"], ["ASV2", 2, "k__A", "NA"]]
    phyla = read(write(text(rows))).var["phylum"]
    assert (phyla.iloc[0], phyla.isna().tolist()) == ("B", [False, True])


@pytest.mark.usefixtures("either_parser")
def test_mothur_labels_are_never_stacked(write):
    path = write(gzip.compress(SHARED.encode()))
    with pytest.warns(UserWarning, match="only 'unique' is read"):
        assert content(read(path))[2] == [[1, 2, 3], [4, 5, 6]]
    assert content(read(path, label="0.03")) == (["A", "B"], ["Otu1", "Otu2"], [[3, 3], [9, 6]])
    with pytest.raises(ValueError, match=r"one of 'unique', '0\.03'"):
        read(path, label="0.05")


def test_mothur_with_a_header_for_each_label_or_none(write):
    repeated = SHARED.replace("0.03\tA", "label\tGroup\tnumOtus\tX\tY\n0.03\tA")
    assert list(read(write(repeated), label="0.03").var_names) == ["X", "Y"]
    assert read(write(SHARED.partition("\n")[2]), label="unique").shape == (2, 3)


def test_a_short_mothur_row_is_refused(write):
    with pytest.raises(ValueError, match="row 'B', column 'Otu3'"):
        read(write(SHARED.replace("\t5\t6", "\t5")), label="unique")


def test_metaphlan_gives_one_rank(write):
    path = write("#mpa_vJan21\n" + text(CLADES))
    with pytest.warns(UserWarning, match="the lowest, 'class'"):
        adata = read(path)
    assert (list(adata.obs_names), content(adata)[2]) == (["s1", "s2"], [[80, 9.5], [25, 75]])
    assert adata.obs["unclassified"].tolist() == [10.5, 0]
    assert read(path, rank="Phylum").var["phylum"].tolist() == ["A"]
    with pytest.raises(ValueError, match="one of 'kingdom', 'phylum', 'class'"):
        read(path, rank="genus")


def test_metaphlan_2_and_a_turned_table(write):
    rows = [["ID", "s1", "s2"], *([row[0], *row[2:]] for row in CLADES[2:])]
    merged = [rows[0], ["#SampleID", "Metaphlan2_Analysis", "Metaphlan2_Analysis"], *rows[1:]]
    for table in (merged, zip(*rows, strict=True)):
        assert content(read(write(text(table)), rank="class"))[2] == [[80, 9.5], [25, 75]]


@pytest.mark.parametrize("extra", [[], ["additional_species"]])
def test_a_single_metaphlan_profile_is_one_sample(write, extra):
    head = "#mpa_v30\n#metaphlan a.fastq --nproc 2\n#SampleID\tMetaphlan_Analysis\n"
    rows = [["#clade_name", "NCBI_tax_id", "relative_abundance", *extra]]
    path = write(head + text(rows + [row[:3] for row in CLADES[2:]]), "stool.txt")
    assert content(read(path, rank="c"))[::2] == (["stool"], [[80, 9.5]])


def test_featurecounts_positions_are_not_samples(write):
    header = ["Geneid", "Chr", "Start", "End", "Strand", "Length", "a.bam"]
    path = write(text([header, ["g", 1, 10, 20, "+", 11, 5], ["h", 2, 30, 40, "-", 11, 6]]))
    assert content(read(path)) == (["a.bam"], ["g", "h"], [[5, 6]])


def test_an_option_of_another_format_is_reported(write):
    with pytest.warns(UserWarning, match="rank= is for MetaPhlAn"):
        read(write(text(OTUS)), rank="genus")


def test_metadata_in_a_bar_plot_export_are_not_features(write):
    path = write("index,k__A;p__B,k__A;p__C,Unassigned;__,year\ns1,1,2,3,2008\ns2,4,5,6,2009\n")
    adata = read(path)
    assert (content(adata)[2], list(adata.obs)) == ([[1, 2, 3], [4, 5, 6]], ["year"])


def test_a_compressed_mothur_count_table_is_not_read_as_decimals(write):
    path = write("#Compressed Format: groupIndex,abundance\nname\ttotal\tA\nseq\t5\t1,5\n")
    assert content(read(path)) == (["A"], ["seq"], [[5]])
