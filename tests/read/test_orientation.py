import pandas as pd
import pytest

from scdc._read import read
from tests.read.tables import text

PLAIN = ",x,y,z\na,1,2,3\nb,4,5,7\n"


def test_the_default_is_reported_with_the_shape_and_the_option(write):
    with pytest.warns(UserWarning, match="2 samples x 3 features.*transpose=True"):
        assert read(write(PLAIN)).shape == (2, 3)


@pytest.mark.parametrize("ids", [["a", "b"], ["x", "y", "z"]])
def test_the_metadata_decides(write, ids):
    adata = read(write(PLAIN), metadata=pd.DataFrame({"n": 1}, index=ids))
    assert list(adata.obs_names) == ids


def test_ids_on_both_axes_decide_only_by_a_perfect_match(write):
    path = write(",1,2,3\n1,1,2,3\n2,4,5,7\n")
    assert read(path, metadata=pd.DataFrame(index=["1", "2", "3"])).shape == (3, 2)


def test_metadata_that_overrules_a_mark_says_so(write):
    with pytest.warns(UserWarning, match="the metadata names them"):
        adata = read(write("#OTU ID" + PLAIN), metadata=pd.DataFrame(index=["a", "b"]))
    assert adata.shape == (2, 3)


@pytest.mark.parametrize(
    ("corner", "rows", "shape"),
    [
        ("", ["ASV_1", "ASV_2"], (3, 2)),
        ("", ["ACGT" * 12, "TGCA" * 12], (3, 2)),
        ("", ["AAACCCAAGGAGAGTA-1", "AAACGCTTCAGCCCAG-1"], (2, 3)),
        ("Gene", ["a", "b"], (3, 2)),
        ("sample-id", ["a", "b"], (2, 3)),
    ],
)
def test_marks_decide_and_the_option_turns_their_reading(write, corner, rows, shape):
    path = write(text([[corner, "x", "y", "z"], [rows[0], 1, 2, 3], [rows[1], 4, 5, 7]]))
    assert read(path).shape == read(path, transpose=False).shape == shape
    assert read(path, transpose=True).shape == shape[::-1]


def test_the_lineage_of_a_cell_is_no_mark_of_taxa(write):
    assert read(write("cell,x,lineage\na,1,myeloid\nb,2,lymphoid\n")).shape == (2, 1)
