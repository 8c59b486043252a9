"""Streaming the rows of a table into a sparse matrix."""

from __future__ import annotations

import sys
from array import array
from bisect import bisect_left
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from scdc._base.messages import warn
from scdc._read import limits
from scdc._read.counts import Counts, with_ids
from scdc._read.errors import ReadError, quoted
from scdc._read.table.grid import Grid
from scdc._read.table.header import is_comment
from scdc._read.table.layout import Layout
from scdc._read.table.numbers import NumberReader, is_number, typed

if TYPE_CHECKING:
    from scdc._read.table.fast_lines import FastLines

#: A table smaller than this is read before Numba could have loaded.
CELLS_BEFORE_COMPILING = 500_000
_ROWS_BETWEEN_CHECKS = 256


def read_body(grid: Grid, layout: Layout, decimal: str | None) -> Counts:
    numbers = NumberReader(decimal, grid.delimiter)
    counts = _Body(grid, layout, numbers).read()
    if numbers.has_misread:
        return read_body(grid, layout, numbers.mark)
    if doubt := numbers.doubt():
        warn(f"The number {doubt}. If that is wrong, pass decimal={numbers.other_mark!r}.")
    return counts


class _Body:
    def __init__(self, grid: Grid, layout: Layout, numbers: NumberReader) -> None:
        self._grid, self._layout, self._numbers = grid, layout, numbers
        self._others = sorted(set(range(len(layout.names))) - set(layout.counts))
        self._unused = set(self._others) - {layout.ids, *layout.notes, *layout.skipped}
        self._ids: list[str] = []
        self._notes: dict[int, list[str | None]] = {index: [] for index in layout.notes}
        self._columns, self._values, self._row_ends = array("i"), array("d"), array("q", [0])

    def read(self) -> Counts:
        layout = self._layout
        width = len(layout.counts)
        can_scan = layout.counts[-1] - layout.counts[0] + 1 == width > 1
        fast: FastLines | None = None
        for number, content in self._grid.records():
            if number <= layout.header:
                continue
            if isinstance(content, str) and can_scan:
                if fast is None and len(self._ids) * width >= CELLS_BEFORE_COMPILING:
                    from scdc._read.table.fast_lines import FastLines

                    fast = FastLines(layout, self._grid.delimiter or "\t", self._numbers)
                if fast and (scanned := fast.read(content)):
                    self._columns.frombytes(scanned[1])
                    self._values.frombytes(scanned[2])
                    self._end_row(number, scanned[0])
                    continue
            cells = self._grid.cells(content)
            if any(cells) and not is_comment(cells):
                self._add_cells(number, cells)
        matrix = sparse.csr_matrix(
            (np.asarray(self._values), np.asarray(self._columns), np.asarray(self._row_ends)),
            (len(self._ids), width),
        )
        mark = self._numbers.mark
        notes = {i: typed(layout.names[i], cells, mark) for i, cells in self._notes.items()}
        rows = with_ids(self._ids, notes or None).set_axis(layout.note_names, axis=1)
        return Counts(matrix, rows, with_ids(layout.names[index] for index in layout.counts))

    def _add_cells(self, number: int, cells: list[str]) -> None:
        n_cells = len(cells)
        cells = cells + [""] * (len(self._layout.names) - n_cells)
        self._check_width(number, cells, len(self._layout.names))
        for column, index in enumerate(self._layout.counts):
            if (cell := cells[index]) != "0":
                value = self._numbers.read(cell)
                if value is None:
                    raise self._bad_count(number, cells, index, n_cells)
                if value:
                    self._columns.append(column)
                    self._values.append(value)
        self._end_row(number, [cells[index] for index in self._others])

    def _end_row(self, number: int, others: list[str]) -> None:
        """Take the cells of a row that are not counts."""
        self._check_width(number, others, len(self._others))
        name = str(len(self._ids))
        for place, index in enumerate(self._others):
            cell = others[place] if place < len(others) else ""
            if index == self._layout.ids:
                name = cell
            elif index in self._notes:
                # A long table repeats its ids millions of times.
                self._notes[index].append(sys.intern(str(cell)) or None)
            elif cell and index in self._unused:
                raise self._stray_cell(number, cell)
        self._ids.append(name)
        self._row_ends.append(len(self._values))
        if len(self._ids) % _ROWS_BETWEEN_CHECKS == 0:
            limits.check_matrix(len(self._ids), len(self._values))

    def _check_width(self, number: int, cells: list[str], width: int) -> None:
        if len(cells) > width and any(cells[width:]):
            raise self._stray_cell(number, next(filter(None, cells[width:])))

    def _stray_cell(self, number: int, cell: str) -> ReadError:
        return ReadError(
            f"{self._grid.place(number)} has more cells than the header has names: {quoted(cell)} "
            "is left over. Remove the extra cell, or quote text that holds the separator."
        )

    def _bad_count(self, number: int, cells: list[str], index: int, n_cells: int) -> ReadError:
        layout, cell = self._layout, cells[index]
        row = "" if layout.ids is None else f"row {quoted(cells[layout.ids])}, "
        where = f"{row}column {quoted(layout.names[index])} ({self._grid.place(number)})"
        if index >= n_cells and self._grid.delimiter:
            fault = (
                f"is missing: the row ends after {bisect_left(layout.counts, n_cells)} of "
                f"{len(layout.counts)} counts. Complete the row or remove it"
            )
        elif not cell:
            fault = "is empty. Fill it in, with 0 for none"
        elif is_number(cell):
            proof = self._numbers.proof
            source = quoted(proof) if proof else f"decimal={self._numbers.mark!r}"
            fault = f"is {quoted(cell)}, but {source} has another decimal mark. Use one throughout"
        else:
            fault = f"is {quoted(cell)}, not a number. Correct it, with 0 for none"
        return ReadError(f"the count in {where} {fault}.")
