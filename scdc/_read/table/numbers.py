"""Numbers as people write them: with either decimal mark, and with thousands separators."""

import math
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from scdc._read.vocabulary import MISSING, key, names_ids


class Stored(str):
    """The text of a cell that a workbook stores as a number, so no convention applies to it."""

    __slots__ = ()


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+"
    lakhs = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    whole = rf"(?:\d+|{grouped}|{lakhs})"
    return re.compile(
        rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?", re.ASCII
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_NAMES_CODES = re.compile("chr|chrom|chromosome|seqnames?|taxonomy|file|.*(tax|gene|rank).*ids?")
# Codes such as 007 or a long barcode number would lose digits as numbers.
CODE = re.compile(r"0\d+|\d{16,}")
_TO_PYTHON = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


def _value(cell: str, mark: str) -> float | None:
    if not cell.isascii():
        # Full-width digits and narrow spaces only: NFKC would also make 10² into 102.
        cell = re.sub(r"[０-９．，\s]", lambda m: unicodedata.normalize("NFKC", m[0]), cell)
    if not _PATTERNS[mark].fullmatch(cell):
        return None
    value = float(cell.translate(_TO_PYTHON[mark]))
    return value if math.isfinite(value) else None


@lru_cache(maxsize=4096)
def is_number(cell: str) -> bool:
    return any(_value(cell, mark) is not None for mark in ".,")


def typed(name: str, cells: Sequence[str | None], mark: str | None = None) -> Any:
    """Give a column of annotation as numbers, if it holds only quantities, and else as it is."""
    if _NAMES_CODES.fullmatch(key(name)) or names_ids(name):
        return cells
    values = {}
    for cell in set(cells):
        if cell is None or cell.lower() in MISSING:
            values[cell] = math.nan
        elif CODE.fullmatch(cell) or (value := _value(cell, mark or ".")) is None:
            return cells
        else:
            values[cell] = value
    column = np.array([values[cell] for cell in cells])
    if np.isnan(column).all():
        return cells
    return column.astype(np.int64) if ((column % 1 == 0) & (abs(column) < 2**53)).all() else column


class NumberReader:
    """Reads the cells of one table, and learns its decimal mark from the first that shows it.

    Until then a cell such as 1,234 is read by the custom that goes with the separator.
    """

    def __init__(self, decimal: str | None, delimiter: str | None) -> None:
        self.mark = decimal
        #: The cell that showed the mark.
        self.proof: str | None = None
        self._delimiter = delimiter
        self._assumed = "," if delimiter == ";" else "."
        self._doubtful: str | None = None

    def read(self, cell: str) -> float | None:
        """Give the value of a stripped cell, or None if it is no number in this table."""
        if isinstance(cell, Stored) or (cell.isdecimal() and len(cell) < 300):
            return float(cell)
        if self.mark:
            return _value(cell, self.mark)
        point, comma = _value(cell, "."), _value(cell, ",")
        if point == comma:
            return point
        if point is None or comma is None:
            self.mark, self.proof = "," if point is None else ".", cell
        else:
            self._doubtful = self._doubtful or cell
        return point if (self.mark or self._assumed) == "." else comma

    @property
    def has_misread(self) -> bool:
        """Whether the mark turned out otherwise than earlier cells were read with."""
        return self._doubtful is not None and self.mark not in (None, self._assumed)

    def doubt(self) -> str | None:
        """Describe the guess that was made, if no cell settled it."""
        cell = self._doubtful
        # Where commas separate the cells, a point is the decimal mark.
        if cell is None or self.mark or (self._delimiter == "," and "." in cell):
            return None
        role = "a decimal mark" if self._assumed in cell else "a thousands separator"
        return f"{cell!r} is ambiguous and is read as {_value(cell, self._assumed):g}, with {role}"

    @property
    def other_mark(self) -> str:
        return "." if (self.mark or self._assumed) == "," else ","
