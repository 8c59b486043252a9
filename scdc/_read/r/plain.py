"""Matrices and data frames, which follow the rules for tables."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from scdc._read.counts import Counts, check_finite, with_ids
from scdc._read.errors import ReadError, quoted
from scdc._read.options import Options
from scdc._read.orientation import marked_orientation
from scdc._read.r.values import counts_of, frame_of, is_frame, row_names
from scdc._read.table.grid import Grid, Record
from scdc._read.table.layout import Layout
from scdc._read.table.numbers import Stored
from scdc._read.table.reader import read_grid
from scdc._read.table.stacked import unstacked
from scdc._read.table.totals import without_totals
from scdc._read.vocabulary import key

_ROWS_AT_ONCE = 50


def read(value: Any, options: Options) -> Counts:
    if not is_frame(value):
        counts = without_totals(unstacked(counts_of(value), options), options)
        if counts.rows_are_samples is None:
            counts.rows_are_samples = marked_orientation(counts, "")
        counts.has_free_columns = True
        return counts
    frame = frame_of(value)
    has_ids = any(c.dtype.kind == "O" or key(name).endswith("id") for name, c in frame.items())
    if row_names(value) or not has_ids:
        frame = frame.reset_index(names="", allow_duplicates=True)
    grid = Grid(partial(_records, frame), starts_with_header=True)
    return read_grid(grid, options, partial(_body, frame))


def _records(frame: pd.DataFrame) -> Iterator[Record]:
    yield 0, list(frame.columns)
    for start in range(0, len(frame), _ROWS_AT_ONCE):
        rows = frame.iloc[start : start + _ROWS_AT_ONCE].to_numpy(object).tolist()
        yield from enumerate((list(map(_cell, row)) for row in rows), start + 1)


def _cell(value: Any) -> str:
    if isinstance(value, str | bool):
        return str(value)
    return "" if pd.isna(value) else Stored(f"{value:.15g}")


def _body(frame: pd.DataFrame, _: Grid, layout: Layout, __: str | None) -> Counts:
    """Take the counts from the columns themselves, with no detour through text."""
    columns = [column for _, column in frame.items()]
    blocks = []
    for start in range(0, len(layout.counts), 1000):
        some = [_numbers(columns[index]) for index in layout.counts[start : start + 1000]]
        blocks.append(sparse.csr_matrix(np.array(some)))
    ids = range(len(frame)) if layout.ids is None else map(_cell, columns[layout.ids].tolist())
    rows = frame.iloc[:, layout.notes].set_axis(with_ids(ids).index)
    counts = Counts(
        sparse.vstack(blocks, "csr").T,
        rows.set_axis(layout.note_names, axis=1),
        with_ids(layout.names[index] for index in layout.counts),
    )
    check_finite(counts)
    return counts


def _numbers(column: pd.Series) -> Any:
    try:
        return column.to_numpy(float, na_value=np.nan)
    except ValueError:
        raise ReadError(
            f"its column {quoted(column.name)} mixes numbers and text. Correct it, or pass "
            f"as_annotation={column.name!r}."
        ) from None
