"""A further pass for the totals of a normalised matrix, in counts. Few matrices need it."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from scdc._base.arrays import Array, Mask
from scdc._inspection.reading import RowReading
from scdc._inspection.rows import has_fractions, row_smallest, row_totals
from scdc._passes.running import map_tiles
from scdc._passes.tile import Tile


class RowTotals(NamedTuple):
    """Each row's total after `RowReading.unscaled`, the same in counts, and if it was undone."""

    unscaled: Array
    counts: Array
    is_transformed: Mask


def tile_rows(tile: Tile, reading: RowReading, has_repeats: bool) -> tuple[Any, RowReading]:
    """Give a tile in CSR form, and the reading of its columns."""
    rows = (tile.without_repeats() if has_repeats else tile).to_scipy().tocsr()
    columns = None if reading.columns is None else reading.columns[tile.columns]
    return rows, replace(reading, columns=columns)


def read_totals(matrix: Any, reading: RowReading, has_repeats: bool) -> RowTotals:
    n_rows = matrix.shape[0]
    totals, units = np.zeros((2, n_rows)), np.full((2, n_rows), np.inf)
    is_transformed = np.full(n_rows, not reading.scale.is_joined)
    work = partial(_both_ways, reading=reading, has_repeats=has_repeats)
    for rows, part, smallest, fractional in map_tiles(matrix, work, task="Adding up counts"):
        totals[:, rows] += part
        units[:, rows] = np.minimum(units[:, rows], smallest)
        is_transformed[rows] |= fractional
    total, unit = (np.where(is_transformed, each[1], each[0]) for each in (totals, units))
    counts = total / unit if reading.scale.has_steps else (total > 0) * reading.scale.depth
    return RowTotals(total, counts, is_transformed)


def _both_ways(tile: Tile, reading: RowReading, has_repeats: bool) -> tuple[slice, Any, Any, Mask]:
    """Part of a row cannot tell whether the row was transformed, so add it up as if not, and so."""
    rows, reading = tile_rows(tile, reading, has_repeats)
    both = [reading.unscaled(rows, np.full(tile.shape[0], each)) for each in (False, True)]
    totals, smallest = ([of(each) for each in both] for of in (row_totals, row_smallest))
    return tile.rows, totals, smallest, has_fractions(both[0])
