"""Rows that several columns identify together."""

from scdc._base.messages import warn
from scdc._read.counts import Counts, with_ids
from scdc._read.options import Options
from scdc._read.table.grid import Grid


def regions(counts: Counts, _: Options, __: Grid) -> Counts:
    parts = (
        counts.column_keyed("chr", "chrom", "chromosome", "seqnames"),
        counts.column_keyed("start", "chromstart"),
        counts.column_keyed("end", "chromend", "stop"),
    )
    ids = (f"{name}:{start}-{end}" for name, start, end in zip(*parts, strict=True))
    counts.rows.index = with_ids(ids).index
    # deepTools puts its headers in single quotes.
    counts.rows = counts.rows.rename(columns=lambda name: name.strip("#'"))
    counts.columns = counts.columns.rename(index=lambda name: name.strip("'"))
    return counts


def cosmx(counts: Counts, _: Options, __: Grid) -> Counts:
    """Cells are numbered within each field of view, and are named as Seurat and Squidpy do."""
    cells, fields = counts.column_keyed("cellid"), counts.column_keyed("fov")
    ids = (f"{cell}_{field}" for cell, field in zip(cells, fields, strict=True))
    counts.rows.index = with_ids(ids).index
    is_outside = (cells.astype(str) == "0").to_numpy()
    if is_outside.any():
        warn(f"{is_outside.sum()} rows with cell_ID 0 hold transcripts outside cells: left out.")
    return counts.take(rows=~is_outside)
