import anndata as ad
import numpy as np
import pandas as pd
import pytest

from scdc._read import join_metadata, read, read_metadata
from tests.read.tables import text, workbook

ROWS = [["sample-id", "site", "ph"], ["b", "skin", 5.5], ["a", "gut", 7]]
SAME = {
    "qiime 1": "#SampleID\tsite\tph\n#A study, with a comment\n" + text(ROWS[1:]),
    "qiime 2": "# note\n\n" + text([ROWS[0], ["#q2:types", "Categorical", "numeric"], *ROWS[1:]]),
    "comments with tabs": "#a\tb\tc\n#more\n" + text(ROWS) + '"  # quoted"\n',
    "csv with a title": "Samples\nExported,today\n\n" + text(ROWS, " , ", ",,\r\n"),
    "semicolons": text(ROWS, ";").replace("5.5", "5,5").encode("utf-16"),
    "r, short header": text([ROWS[0][1:], *ROWS[1:]]),
    "r, row numbers": text([[n or "", *row] for n, row in enumerate(ROWS)], ","),
    "ids last": text([[*row[1:], row[0]] for row in ROWS]),
    "xlsx": workbook(notes=[["Read me"]], samples=[["Title"], [], *ROWS]),
}
REFUSED = {
    "repeated: 'b'": text([*ROWS, ROWS[1]]),
    "line 3 has no sample id": text().replace("#OTU ID", "id").replace("\nb", "\n"),
    "line 4 has 4 cells": text([*ROWS, ["c", "gut", 1, 2]]),
    "declared numeric but holds 'skin'": text([ROWS[0], ["#q2:types", "numeric"], *ROWS[1:]]),
    "no samples": text(ROWS[:1]),
}


def samples(*ids):
    return ad.AnnData(np.ones((len(ids), 1)), obs=pd.DataFrame(index=list(ids)))


@pytest.mark.parametrize("form", SAME)
def test_every_form_joins_by_id(write, form):
    adata = samples("a", "b")
    join_metadata(adata, write(SAME[form]))
    assert adata.obs[["site", "ph"]].to_numpy().tolist() == [["gut", 7], ["skin", 5.5]]


@pytest.mark.parametrize("message", REFUSED)
def test_a_fault_is_named(write, message):
    with pytest.raises(ValueError, match=message):
        read_metadata(write(REFUSED[message]))


@pytest.mark.parametrize("corner", ["", "sample"])
@pytest.mark.parametrize("samples_are_rows", [True, False])
def test_ids_that_look_like_numbers_stay_as_typed(write, tmp_path, corner, samples_are_rows):
    ids = ["001", "01", "1", "1.10", "NA"]
    rows = [[corner, "OTU1", "OTU2"], *([name, n, 1] for n, name in enumerate(ids))]
    table = write(text(rows if samples_are_rows else zip(*rows, strict=True), ","))
    mapping = write(text([["id", "n"], *reversed([row[:2] for row in rows[1:]])]), "map.tsv")
    read(table, metadata=mapping).write_h5ad(tmp_path / "out.h5ad")
    adata = ad.read_h5ad(tmp_path / "out.h5ad")
    assert list(adata.obs_names) == ids
    assert adata.obs["n"].tolist() == adata.X.toarray()[:, 0].tolist() == [0, 1, 2, 3, 4]


def test_one_warning_counts_and_names_the_unmatched(write):
    adata = samples("a", "c", "d")
    with pytest.warns(UserWarning, match=r"2 of 3 .*\('c', 'd'\); 1 .*\('b'\)") as caught:
        join_metadata(adata, write(text(ROWS)))
    assert len(caught) == 1
    assert adata.obs["site"].isna().tolist() == [False, True, True]


def test_no_match_is_an_error_that_shows_both_spellings(write):
    adata = samples("A")
    with pytest.raises(ValueError, match=r"\('b', 'a'\).*\('A'\)"):
        join_metadata(adata, write(text(ROWS)))
    assert adata.obs.empty


def test_another_column_with_the_ids_is_used_and_named(write):
    adata = samples("gut", "skin")
    with pytest.warns(UserWarning, match="joined by its column 'site'"):
        join_metadata(adata, write(text(ROWS)))
    assert adata.obs["sample-id"].tolist() == ["a", "b"]


def test_column_types(write):
    rows = [
        ["id", "code", "declared", "gappy", "region", "insdc"],
        ["#q2:types", "", "categorical"],
        ["#q2:missing", "", "", "", "", "INSDC:missing"],
        ["a", "007", 1, "NA", "NA", "not collected"],
        ["b", "7", 2, 3, "EU", 4],
    ]
    frame = read_metadata(write(text(rows))).astype(object).map(str)
    assert frame.loc["a"].tolist() == ["007", "1", "nan", "NA", "nan"]
    assert frame.loc["b"].tolist() == ["7", "2", "3.0", "EU", "4.0"]


def test_an_awkward_frame_survives_saving(tmp_path):
    frame = pd.DataFrame(
        {
            "SampleID": [2, 1],
            "mg/l": [1, "low"],
            "ill": [True, None],
            "day": pd.to_datetime(["2020-01-02", None]),
            "blank": None,
            7: pd.array([1, None], "Int64"),
        }
    )
    adata = samples("1", "2")
    with pytest.warns(UserWarning, match="mg/l -> mg_l"):
        join_metadata(adata, frame)
    adata.write_h5ad(tmp_path / "out.h5ad")
    obs = ad.read_h5ad(tmp_path / "out.h5ad").obs
    assert list(obs) == ["mg_l", "ill", "day", "blank", "7"]
    assert obs["mg_l"].tolist() == ["low", "1"]


def test_a_backed_file_does_not_change(write, tmp_path):
    samples("a", "b").write_h5ad(path := tmp_path / "in.h5ad")
    before = path.read_bytes()
    adata = ad.read_h5ad(path, backed="r")
    join_metadata(adata, write(text(ROWS)))
    adata.file.close()
    assert (adata.obs["ph"].tolist(), path.read_bytes()) == ([7, 5.5], before)


def test_quoted_cells_may_hold_separators_and_line_breaks(write):
    frame = read_metadata(write('id\t"two\nlines"\t#n\n"""a#1"""\t"x\ty"\t1\n"b\nc"\tz\n'))
    assert (list(frame.index), list(frame)) == (['"a#1"', "b\nc"], ["two\nlines", "#n"])
    assert frame.iloc[:, 0].tolist() == ["x\ty", "z"]
