"""Column sums within groups of rows."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from scdc._passes.running import map_tiles
from scdc._passes.tile import Tile


def group_sums(matrix: Any, groups: NDArray[np.integer], n_groups: int) -> NDArray[np.float64]:
    """Give a row of sums for each group. Rows of group −1 are left out."""
    sums = np.zeros((n_groups + 1, matrix.shape[1]))
    work = partial(_sum_tile, slots=groups + 1, n_slots=n_groups + 1)
    for columns, part in map_tiles(matrix, work, task="Averaging"):
        sums[:, columns] += part
    return sums[1:]


def _sum_tile(
    tile: Tile, slots: NDArray[np.integer], n_slots: int
) -> tuple[slice, NDArray[np.float64]]:
    height = tile.shape[0]
    member = sparse.csr_array(
        (np.ones(height), (slots[tile.rows], np.arange(height))), shape=(n_slots, height)
    )
    if tile.layout == "dense":
        return tile.columns, member @ tile.values
    return tile.columns, (member @ tile.to_scipy()).toarray()
