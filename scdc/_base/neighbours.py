"""Exact nearest neighbours of a few thousand rows."""

import numpy as np
from numpy.typing import NDArray

from scdc._base.jit import kernel
from scdc._base.threads import map_in_order

_ROWS_AT_ONCE = 128
_STRIP = 64


def nearest_neighbours(points: NDArray[np.floating], k: int) -> NDArray[np.int32]:
    """Give each row's k nearest rows, starting with itself."""
    centred = points - points.mean(axis=0)
    centred = (centred / (np.abs(centred).max() or 1)).astype(np.float32)
    # One product gives ‖b‖² − 2a·b, which orders the rows b as their distance from a does.
    left = np.column_stack([-2 * centred, np.ones(len(points), np.float32)])
    right = np.vstack([centred.T, (centred**2).sum(axis=1)])
    neighbours = np.empty((len(points), k), np.int32)

    def fill(start: int) -> None:
        rows = slice(start, start + _ROWS_AT_ONCE)
        _keep_least(left[rows] @ right, start, neighbours[rows])

    list(map_in_order(fill, range(0, len(points), _ROWS_AT_ONCE), small_results=True))
    return neighbours


@kernel
def _keep_least(distances: NDArray[np.float32], first_row: int, least: NDArray[np.int32]) -> None:
    k = least.shape[1]
    kept = np.empty(k, np.float32)
    for i in range(distances.shape[0]):
        distances[i, first_row + i] = -np.inf
        kept.fill(np.inf)
        for start in range(0, distances.shape[1], _STRIP):
            # Most strips hold nothing near enough, which a vectorised test finds out.
            strip, limit, any_nearer = distances[i, start : start + _STRIP], kept[k - 1], False
            for j in range(strip.size):
                any_nearer |= strip[j] < limit
            for j in range(strip.size if any_nearer else 0):
                if strip[j] < kept[k - 1]:
                    place = k - 1
                    while place > 0 and kept[place - 1] > strip[j]:
                        kept[place], least[i, place] = kept[place - 1], least[i, place - 1]
                        place -= 1
                    kept[place], least[i, place] = strip[j], start + j
