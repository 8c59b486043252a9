"""A table as people save it gives the clean one's result, or a message that names the cause."""

import bz2
import gzip
import io
import lzma

import openpyxl
import pytest

from scdc._read import read
from tests.read.tables import CLEAN, ROWS, content, text, workbook

pytestmark = pytest.mark.usefixtures("either_parser")

QUOTED = [[f'"{cell}"' for cell in row] for row in ROWS]
SAME = {
    "bom": text().encode("utf-8-sig"),
    "utf-16": text().encode("utf-16"),
    "utf-16 unmarked": text().encode("utf-16-be"),
    "utf-32": text().encode("utf-32"),
    "decomposed accent": text().replace("é", "e\u0301"),
    "crlf": text(end="\r\n"),
    "cr": text(end="\r"),
    "no last line end": text().rstrip(),
    "commas": text(separator=","),
    "semicolons": text(separator=";"),
    "quoted": text(QUOTED, ","),
    "spaces": text(QUOTED, " "),
    "stray spaces": text(separator=" , "),
    "excel hint": "sep=|\n" + text(separator="|"),
    "title": "Counts, spring; 2020\n\n" + text(separator=","),
    "comment": "# Constructed from biom file\n" + text(),
    "empty rows": text(end="\n\n  \n\t\t\t\n"),
    "empty columns": text([["", *row, "", ""] for row in ROWS], ","),
    "letter case": text().replace("#OTU ID", "#otu id"),
    "ids last": text([[*row[1:], row[0]] for row in ROWS]),
    "row numbers": text([[n or "", *row] for n, row in enumerate(ROWS)]),
    "points": text().replace("1200", "1200.0").replace("15000", "1.5e4"),
    "thousands commas": text().replace("1200", "1,200").replace("15000", "15,000.0"),
    "thousands points": text().replace("1200", "1.200").replace("15000", "15.000,0"),
    "thousands spaces": text().replace("1200", "1\u202f200").replace("15000", "15\xa0000"),
    "gzip": gzip.compress(text().encode("utf-16")),
    "bzip2": bz2.compress(text().encode()),
    "xz": lzma.compress(text().encode()),
    "xlsx": workbook(counts=ROWS),
    "xlsx offset": workbook(
        notes=[["Read me"]], counts=[["Title"], [], *[[None, *r] for r in ROWS]]
    ),
    "xlsx of text": workbook(counts=[list(map(str, row)) for row in ROWS]),
}
REPORTED = {
    "Windows-1252.*encoding=": text().encode("cp1252"),
    "'1,200' is ambiguous.*decimal=','": text().replace("1200", "1,200"),
    "'1.200' is ambiguous.*decimal='.'": text(separator=";").replace("1200", "1.200"),
    "row 'Total' holds the totals": text([*ROWS, ["Total", 1204, 15008, 18]]),
    "row '' holds the totals": text([*ROWS, ["", 1204, 15008, 18]]),
    "column 'Sum' holds": text(
        [[*r, n] for r, n in zip(ROWS, ["Sum", 1203, 15010, 17], strict=True)]
    ),
    "Line 1 .* is left out": text([["", "x", "x", "y"], *ROWS]),
    "annotation.*'remark'": text([[*ROWS[0], "remark"], *[[*row, "seen"] for row in ROWS[1:]]]),
}
REFUSED = {
    "empty": "",
    "no rows of counts": text(ROWS[:1]),
    r"row 'b', column 'skin' \(line 3\) is empty": text().replace("15000", ""),
    "row 'b', column 'skin' .* is 'NA', not a number": text().replace("15000", "NA"),
    "row 'a', column 'gut' .* is 'many', not a number": text().replace("1200", "many"),
    "is 'inf', not a number": text().replace("15000", "inf"),
    "is '1_0', not a number": text().replace("15000", "1_0"),
    "is '10²', not a number": text().replace("15000", "10²"),
    r"row 'b', column 'skin' \(row 3\) is empty": workbook(s=[*ROWS[:2], ["b", 4, None, 6]]),
    "row 'b', column 'café' .* ends after 2 of 3": text().replace("\t15000", ""),
    "line 3 has more cells": text(separator=",").replace("15000", "15,000"),
    "column 4 has counts but no name": text().replace("\tcafé", ""),
    "'2,5', but '1.5' has another decimal mark": text()
    .replace("1200", "1.5")
    .replace("15000", "2,5"),
    "line 2 .* holds no counts": text([ROWS[0], ["-", "reads", "reads", "reads"], *ROWS[1:]]),
    "Add a header row": text([["a", 0, 0, 1], ["b", 1, 2, 3]]),
    "sample ids are repeated: 'gut'": text().replace("skin", "gut"),
    "row 2 of the counts has no id": text().replace("\nb", "\n"),
    "quotation mark on line 3": text().replace("\nb", '\n"b'),
    "NUL": text().replace("15000", "15\0"),
}


@pytest.mark.parametrize("form", SAME)
def test_gives_the_clean_result(write, form):
    assert content(read(write(SAME[form]))) == CLEAN


@pytest.mark.parametrize("message", REPORTED)
def test_gives_the_clean_result_and_says_what_was_assumed(write, message):
    with pytest.warns(UserWarning, match=message):
        assert content(read(write(REPORTED[message]))) == CLEAN


@pytest.mark.parametrize("message", REFUSED)
def test_a_fault_is_named_in_one_line(write, message):
    with pytest.raises(ValueError, match=message) as caught:
        read(write(REFUSED[message]))
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("cells", "decimal", "values"),
    [
        ("1,234;2,5", None, [1.234, 2.5]),
        ("1.234;2,5", None, [1234, 2.5]),
        ("1.234;2.5", None, [1.234, 2.5]),
        ("1,234;2", ",", [1.234, 2]),
        ("1,234;2", ".", [1234, 2]),
    ],
)
def test_other_cells_or_the_option_settle_the_decimal_mark(write, cells, decimal, values):
    adata = read(write(f"sample;x;y\ns;{cells}\n"), decimal=decimal)
    assert adata.X.toarray().tolist() == [values]


def test_a_code_page_can_be_named(write):
    path = write(text().replace("café", "Омск").encode("cp1251"))
    assert read(path, encoding="cp1251").obs_names[2] == "Омск"
    with pytest.raises(ValueError, match="not utf-8 text"):
        read(path, encoding="utf-8")
    with pytest.raises(ValueError, match="encoding='klingon' is not known"):
        read(path, encoding="klingon")


@pytest.mark.parametrize("separator", ["\t", ",", " "])
@pytest.mark.parametrize("corner", [['""'], []])
def test_a_table_from_r_has_the_same_ids_with_or_without_a_corner(write, separator, corner):
    path = write(text([corner + QUOTED[0][1:], *QUOTED[1:]], separator))
    assert content(read(path, transpose=True)) == CLEAN


def test_repeated_features_are_reported_and_kept_apart(write):
    with pytest.warns(UserWarning, match="repeated: 'a'"):
        adata = read(write(text().replace("\nb", "\na")))
    assert content(adata) == (CLEAN[0], ["a", "a-1", "c"], CLEAN[2])


@pytest.mark.parametrize(
    ("row", "message"),
    [(["Total", 1, 2, 3], "is not the sum"), (["all", 1204, 15008, 18], "equals the sum")],
)
def test_doubtful_totals_are_reported_and_kept(write, row, message):
    with pytest.warns(UserWarning, match=message):
        assert read(write(text([*ROWS, row]))).shape == (3, 4)


@pytest.mark.parametrize("header", ["", "x,y\n"])
def test_a_table_without_ids_loses_no_counts(write, header):
    with pytest.warns(UserWarning, match="numbered from 0"):
        adata = read(write(header + "1,2\n1,0\n5,6\n"), transpose=False)
    assert adata.X.toarray().tolist() == [[1, 2], [1, 0], [5, 6]]


def test_a_sheet_is_chosen_by_name_or_number(write):
    path = write(workbook(first=ROWS[:3], second=ROWS))
    with pytest.warns(UserWarning, match="only 'first' is read"):
        assert read(path).shape == (3, 2)
    assert content(read(path, sheet="Second")) == content(read(path, sheet=2)) == CLEAN
    with pytest.raises(ValueError, match="sheet= one of 'first', 'second'"):
        read(path, sheet="third")


def test_a_workbook_keeps_its_numbers_and_shown_ids(write):
    book = openpyxl.load_workbook(io.BytesIO(workbook(s=[["sample", "x"], [7, 1.234]])))
    book.active["A2"].number_format = "000"
    book.save(path := write(b"", "padded.xlsx"))
    assert content(read(path, decimal=",")) == (["007"], ["x"], [[1.234]])
