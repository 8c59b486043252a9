"""Random tables, written by pandas, SciPy, openpyxl and biom-format, come back as they were."""

import biom
import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import sparse

from scdc._read import read
from tests.read.tables import content, text, workbook

WHOLE = st.just(0) | st.integers(0, 2**40)
FRACTIONS = st.just(0.0) | st.floats(1e-12, 1e12)
NAMES = st.from_regex(r"[a-c0-9é=]([a-c0-9 ,;.\"é]{0,5}[a-c0-9])?", fullmatch=True)

# A random row can equal the sum of the others, and a random number can look like 1.234.
pytestmark = pytest.mark.filterwarnings("ignore:.*(equals the sum|is ambiguous)")


@st.composite
def frames(draw, values=WHOLE, names=NAMES):
    dtype = np.int64 if values is WHOLE else float
    matrix = draw(arrays(dtype, array_shapes(min_dims=2, max_dims=2, max_side=6), elements=values))
    ids = [draw(st.lists(names, min_size=n, max_size=n, unique=True)) for n in matrix.shape]
    return pd.DataFrame(matrix, *ids)


def expected(frame):
    return list(frame.index), list(frame.columns), frame.to_numpy().tolist()


@pytest.mark.usefixtures("either_parser")
@given(
    frame=frames() | frames(FRACTIONS),
    marks=st.sampled_from([",.", "\t.", ";,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([0, 1]),
    is_otu_table=st.booleans(),
)
def test_delimited_text(write, frame, marks, encoding, end, quoting, is_otu_table):
    table, corner = (frame.T, "#OTU ID") if is_otu_table else (frame, "sample")
    saved = table.to_csv(
        sep=marks[0], decimal=marks[1], lineterminator=end, quoting=quoting, index_label=corner
    )
    assert content(read(write(saved.encode(encoding)))) == expected(frame)


@given(frame=frames(names=st.text("ACGT", min_size=40, max_size=45)))
def test_dada2(write, frame):
    frame.index = [f"s{n}" for n in range(len(frame))]
    assert content(read(write(frame.to_csv(quoting=2)))) == expected(frame)


@pytest.mark.usefixtures("either_parser")
@given(frame=frames(names=st.text("abc012.", min_size=1)))
def test_mothur(write, frame):
    rows = [["0.03", name, frame.shape[1], *row] for name, row in frame.iterrows()]
    path = write(text([["label", "Group", "numOtus", *frame.columns], *rows]))
    assert content(read(path)) == expected(frame)


@given(frame=frames(FRACTIONS, st.text("abc", min_size=1)))
def test_metaphlan(write, frame):
    frame.columns = "k__Bacteria|p__" + frame.columns
    stacked = pd.concat([frame.sum(axis=1).rename("k__Bacteria"), frame], axis=1).T
    path = write("#mpa_v30\n" + stacked.to_csv(sep="\t", index_label="clade_name"))
    assert content(read(path, rank="phylum")) == expected(frame)


@given(frame=frames(), is_sparse=st.booleans())
def test_matrix_market(tmp_path, frame, is_sparse):
    values = frame.to_numpy()
    scipy.io.mmwrite(tmp_path / "x.mtx", sparse.coo_matrix(values) if is_sparse else values)
    assert read(tmp_path / "x.mtx", transpose=False).X.toarray().tolist() == values.tolist()


@given(frame=frames(names=st.text("abc012.", min_size=1)))
def test_biom_json(write, frame):
    table = biom.Table(frame.T.to_numpy(), frame.columns, frame.index)
    assert content(read(write(table.to_json("test")))) == expected(frame)


@settings(max_examples=10)
@given(frame=frames(names=st.text("abc012.", min_size=1)))
def test_workbook(write, frame):
    rows = [["sample", *frame.columns], *([name, *row] for name, row in frame.iterrows())]
    assert content(read(write(workbook(counts=rows)))) == expected(frame)


def test_a_table_that_switches_to_the_scanner_part_way(write):
    values = sparse.random(700, 900, 0.05, random_state=0).toarray().round(4)
    frame = pd.DataFrame(values).add_prefix("s").add_prefix("OTU", axis=0)
    adata = read(write(frame.assign(taxonomy="k__A; p__B, C").to_csv()))
    assert content(adata) == expected(frame.T)
    assert set(adata.var["phylum"]) == {"B, C"}
