"""The sheets of an .xlsx workbook, as grids."""

import datetime
import math
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from scdc._read import limits
from scdc._read.errors import ReadError
from scdc._read.table.grid import Grid, Record
from scdc._read.table.numbers import Stored

_LAST_ROW = 2**20


@contextmanager
def sheets_of(path: Path) -> Iterator[dict[str, Grid]]:
    """Give the sheets by name: the visible ones in their order, then the hidden ones."""
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    limits.check_unpacked(size, limits.WORKBOOK_BYTES)
    # An open file, because openpyxl refuses a path by its extension.
    with path.open("rb") as file, warnings.catch_warnings():
        # These are about styles and extensions, which do not bear on the values.
        warnings.filterwarnings("ignore", module="openpyxl")
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            sheets = sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
            yield {sheet.title: Grid(partial(_records, sheet)) for sheet in sheets}


def _records(sheet: Any) -> Iterator[Record]:
    sheet.reset_dimensions()  # Some programs declare a wrong size.
    for number, row in enumerate(sheet.iter_rows(), 1):
        if number > _LAST_ROW:
            raise ReadError(f"a sheet declares more than {_LAST_ROW:,} rows. Save it again.")
        if row:
            yield number, [_text(cell) for cell in row]


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float) and math.isfinite(value):
        if value != int(value):
            return Stored(value)
        # An id such as 001 is stored as 1 with the format 000.
        padded = re.fullmatch("0+", cell.number_format or "")
        return Stored(str(int(value)).zfill(len(padded[0]) if padded else 0))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return unicodedata.normalize("NFC", str(value)).replace("\xa0", " ").strip()
