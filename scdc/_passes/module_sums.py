"""The second pass for modules: normalise on the fly, and multiply by a table of weights.

Values and weights are rounded to multiples of 2⁻²⁶ and 2⁻¹⁶. Their products then add up without
rounding, so the sums are the same in any order, though terms of opposite sign cancel.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scdc._base.arrays import Array
from scdc._base.jit import inline_kernel, vector_kernel
from scdc._base.machine import log_of_positive
from scdc._passes.running import map_tiles
from scdc._passes.tile import Tile

WEIGHT_STEPS = 2.0**16
_VALUE_STEPS = 2.0**26
# The table's rows are padded to whole vectors.
_VECTOR = 32


@dataclass(frozen=True)
class _Table:
    """The weights of the columns in use. `row_of` points the others at a last row of zeros."""

    used: NDArray[np.bool_]
    row_of: NDArray[np.uint32]
    weights: NDArray[np.float32]
    q: int
    scales: Array | None

    def add(self, tile: Tile, sums: Array) -> None:
        scales = np.empty(0) if self.scales is None else self.scales[tile.rows].copy()
        _add_rows(*tile.arrays, self.row_of[tile.columns], self.weights, scales, sums)


def module_sums(matrix: Any, weights: Array, scales: Array | None, *, has_repeats: bool) -> Array:
    """Give log1p(scales · matrix) · weights, or matrix · weights without `scales`."""
    used, q = np.asarray(weights.any(axis=1)), weights.shape[1]
    n_used = int(used.sum())
    padded = np.zeros((n_used + 1, -(-q // _VECTOR) * _VECTOR), np.float32)
    padded[:n_used, :q] = weights[used]
    row_of = np.where(used, np.cumsum(used) - 1, n_used).astype(np.uint32)
    table = _Table(used, row_of, padded, q, scales)

    result = np.zeros((matrix.shape[0], q))
    work = partial(_sum_tile, table=table, has_repeats=has_repeats)
    for rows, part in map_tiles(matrix, work, task="Compressing"):
        if isinstance(part, Tile):
            table.add(part, result[rows])
        else:
            result[rows] += part
    return result


def _sum_tile(tile: Tile, table: _Table, has_repeats: bool) -> tuple[slice, Tile | Array]:
    if has_repeats:
        tile = tile.without_repeats()
    if tile.layout != "csr":
        tile = tile.keeping_columns(table.used).to_csr()
        # A few columns of many rows are smaller than their sums, so the caller adds them up.
        if tile.values.size < tile.shape[0] * table.q // 2:
            return tile.rows, tile
    sums = np.zeros((tile.shape[0], table.q))
    table.add(tile, sums)
    return tile.rows, sums


@inline_kernel
def _rounded(value: float) -> float:
    return float(np.floor(value * _VALUE_STEPS + 0.5) * (1 / _VALUE_STEPS))


@vector_kernel
def _add_rows(
    values: NDArray[Any],
    indices: NDArray[Any],
    pointers: NDArray[np.int64],
    row_of: NDArray[np.uint32],
    table: NDArray[np.float32],
    scales: Array,
    sums: Array,
) -> None:
    zeros = np.uint32(table.shape[0] - 1)
    rows, terms = np.empty(row_of.size + 4, np.uint32), np.empty(row_of.size + 4)
    total = np.empty(table.shape[1])
    for i in range(sums.shape[0]):
        count = np.uint64(0)
        for k in range(np.uint64(pointers[i]), np.uint64(pointers[i + 1])):
            row = row_of[indices[k]]
            rows[count], terms[count] = row, values[k]
            count += np.uint64(row != zeros)
        size = np.int64(count)
        if size == 0:
            continue
        if scales.size:
            scale = scales[i]
            for m in range(size):
                terms[m] = _rounded(log_of_positive(1.0 + terms[m] * scale))
        else:
            for m in range(size):
                terms[m] = _rounded(terms[m])
        for m in range(size, size + 4):
            rows[m], terms[m] = zeros, 0.0
        total.fill(0.0)
        for m in range(0, size, 4):
            a, b, c, d = rows[m], rows[m + 1], rows[m + 2], rows[m + 3]
            ta, tb, tc, td = terms[m], terms[m + 1], terms[m + 2], terms[m + 3]
            for s in range(total.size):
                total[s] += (
                    ta * table[a, s] + tb * table[b, s] + tc * table[c, s] + td * table[d, s]
                )
        for s in range(sums.shape[1]):
            sums[i, s] += total[s]
