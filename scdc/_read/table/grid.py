"""Rows of cells, the form that text files and sheets share."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from pathlib import Path

from scdc._read.errors import ReadError
from scdc._read.table.delimiter import find_delimiter, split
from scdc._read.table.numbers import is_number
from scdc._read.text import TextFile

#: A row's number, and its cells or the line that is yet to be cut into them.
Record = tuple[int, str | list[str]]

_HEAD_ROWS = 200
_MOST_COMMENTS = 20_000
_FEWEST_HEAD_ROWS = 10
_HEAD_CELLS = 200_000
_SNIFFED_LINES = 50
_SNIFFED_CHARACTERS = 20_000
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)


@dataclass
class Row:
    number: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    @cached_property
    def extent(self) -> int:
        """The number of cells up to the last that is filled."""
        return next((n for n in range(len(self.cells), 0, -1) if self.cells[n - 1]), 0)

    @cached_property
    def n_numbers(self) -> int:
        """How many cells after the first are numbers."""
        return sum(map(is_number, self.cells[1:]))

    @property
    def n_filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def first(self) -> str:
        """The first cell that is filled."""
        return next(filter(None, self.cells), "")


@dataclass
class Grid:
    """A table that can be streamed any number of times. A sheet has no delimiter."""

    records: Callable[[], Iterator[Record]]
    delimiter: str | None = None
    #: The first row is the header, whatever it looks like.
    starts_with_header: bool = False

    def cells(self, content: str | list[str]) -> list[str]:
        if isinstance(content, list):
            return content
        return list(map(str.strip, split(content, self.delimiter or "\t")))

    def rows(self) -> Iterator[Row]:
        return (Row(number, self.cells(content)) for number, content in self.records())

    def without(self, start: str) -> "Grid":
        """Leave out the lines that start with a pattern."""
        is_left_out = re.compile(start).match

        def records() -> Iterator[Record]:
            return (r for r in self.records() if isinstance(r[1], list) or not is_left_out(r[1]))

        return replace(self, records=records)

    def place(self, number: int) -> str:
        return f"{'line' if self.delimiter else 'row'} {number}"

    @cached_property
    def head(self) -> list[Row]:
        """The first rows that are not empty, from which the layout is worked out."""
        rows: list[Row] = []
        n_cells = n_comments = 0
        for row in self.rows():
            if row.extent:
                rows.append(row)
                n_cells += len(row.cells)
                # Some tools write a line of comment for each sample.
                n_comments += (
                    row.first.startswith("#") and row.extent < 3 and len(rows) < _MOST_COMMENTS
                )
                if len(rows) - n_comments >= (
                    _FEWEST_HEAD_ROWS if n_cells > _HEAD_CELLS else _HEAD_ROWS
                ):
                    break
        return rows


def text_grid(path: Path, encoding: str | None) -> Grid:
    file = TextFile(path, encoding)
    sample = []
    for _, line in file.lines():
        if line.strip():
            sample.append(line)
        if len(sample) == _SNIFFED_LINES or (len(sample) > 5 and len(line) > _SNIFFED_CHARACTERS):
            break
    if not sample:
        raise ReadError("it is empty. Download or export it again.")
    hint = _EXCEL_HINT.fullmatch(sample[0])
    delimiter = hint[1] if hint else find_delimiter(sample)
    return Grid(lambda: _records(file, delimiter, has_hint=bool(hint)), delimiter)


def _records(file: TextFile, delimiter: str, *, has_hint: bool) -> Iterator[Record]:
    lines = file.lines()
    for number, line in lines:
        if not line or line.startswith("```") or (has_hint and _EXCEL_HINT.fullmatch(line)):
            continue
        if '"' not in line or line.count('"') % 2 == 0 or line.startswith(("# ", "!S")):
            yield number, line
            continue
        # A quoted cell may run over several lines.
        texts = (text + "\n" for _, text in chain([(number, line)], lines))
        try:
            cells = next(csv.reader(texts, delimiter=delimiter, skipinitialspace=True, strict=True))
        except csv.Error:
            raise ReadError(
                f"a quotation mark on line {number} is not closed. Close it or remove it."
            ) from None
        yield number, [cell.strip() for cell in cells]
