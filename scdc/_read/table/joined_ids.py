"""Rows that several columns identify together."""

import numpy as np
import pandas as pd

from scdc._base.messages import warn
from scdc._read.counts import Counts, with_ids
from scdc._read.errors import ReadError, quoted
from scdc._read.options import Options
from scdc._read.table.grid import Grid


def _as_text(column: pd.Series) -> list[str]:
    if column.hasnans:
        raise ReadError(f"its column {quoted(column.name)} has an empty cell. Fill it in.")
    return [str(cell).removesuffix(".0") for cell in column]


def regions(counts: Counts, _: Options, __: Grid) -> Counts:
    parts = (
        counts.column_keyed("chr", "chrom", "chromosome", "seqnames"),
        counts.column_keyed("start", "chromstart"),
        counts.column_keyed("end", "chromend", "stop"),
    )
    ids = (f"{name}:{start}-{end}" for name, start, end in zip(*map(_as_text, parts), strict=True))
    counts.rows.index = with_ids(ids).index
    # deepTools puts its headers in single quotes.
    counts.rows = counts.rows.rename(columns=lambda name: name.strip("#'"))
    counts.columns = counts.columns.rename(index=lambda name: name.strip("'"))
    return counts


def cosmx(counts: Counts, _: Options, __: Grid) -> Counts:
    """Cells are numbered within each field of view, and are named as Seurat and Squidpy do."""
    cells, fields = (_as_text(counts.column_keyed(name)) for name in ("cellid", "fov"))
    ids = (f"{cell}_{field}" for cell, field in zip(cells, fields, strict=True))
    counts.rows.index = with_ids(ids).index
    is_outside = np.array(cells) == "0"
    if is_outside.any():
        warn(f"{is_outside.sum()} rows with cell_ID 0 hold transcripts outside cells: left out.")
    return counts.take(rows=~is_outside)
