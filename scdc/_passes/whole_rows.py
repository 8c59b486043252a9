"""A pass for work that needs each row whole, however the matrix is cut into tiles."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from scdc._base.threads import map_in_order
from scdc._passes import tiling
from scdc._passes.running import map_tiles
from scdc._passes.sample import Piece, assemble
from scdc._passes.tile import Part, Tile


def map_whole_rows(
    matrix: Any, work: Callable[[Any], Part], *, has_repeats: bool, task: str
) -> Iterator[tuple[slice, Part]]:
    """Yield `work` of bands of rows, which it gets as tidy float32 CSR arrays.

    Tiles that hold only some columns wait for the rest, so a CSC matrix is copied whole.
    """
    n_columns = matrix.shape[1]
    waiting: list[Piece] = []
    first, last, covered = matrix.shape[0], 0, 0
    on_tile = partial(_work_or_keep, work, n_columns, has_repeats)
    for rows, part in map_tiles(matrix, on_tile, task=task):
        if not isinstance(part, Piece):
            yield rows, part
            continue
        waiting.append(part)
        first, last = min(first, rows.start), max(last, rows.stop)
        covered += part.matrix.shape[0] * part.matrix.shape[1]
        if covered == (last - first) * n_columns:
            waiting = [piece._replace(first_row=piece.first_row - first) for piece in waiting]
            band, waiting = assemble(waiting, (last - first, n_columns)), []
            yield from _in_bands(band, first, work)
            first, last, covered = matrix.shape[0], 0, 0


def bands_of(pointers: Any, n_values: int) -> list[slice]:
    """Cut rows into runs of about `n_values` entries, by their CSR pointers."""
    cuts = np.searchsorted(pointers, np.arange(n_values, pointers[-1], n_values)).tolist()
    edges = sorted({0, *cuts, len(pointers) - 1})
    return list(map(slice, edges[:-1], edges[1:]))


def _in_bands(rows: Any, first: int, work: Callable[[Any], Part]) -> Iterator[tuple[slice, Part]]:
    bands = bands_of(rows.indptr, tiling.TILE_VALUES)
    for band, part in zip(bands, map_in_order(lambda each: work(rows[each]), bands), strict=True):
        yield slice(first + band.start, first + band.stop), part


def _work_or_keep(
    work: Callable[[Any], Part], n_columns: int, has_repeats: bool, tile: Tile
) -> tuple[slice, Part | Piece]:
    stored = (tile.without_repeats() if has_repeats else tile).to_scipy()
    rows = sparse.csr_array(stored.astype(np.float32))
    rows.eliminate_zeros()
    rows.sort_indices()
    if tile.shape[1] == n_columns:
        return tile.rows, work(rows)
    return tile.rows, Piece(tile.first_row, tile.first_column, rows)
