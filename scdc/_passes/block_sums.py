"""The second pass of the paper's method: each row's weighted sum over each block."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scdc._base.jit import vector_kernel
from scdc._base.machine import mantissa, prefetch
from scdc._passes.running import map_tiles
from scdc._passes.tile import Tile

UNUSED = -1
# Up to this many blocks, the sums stay in registers and the kernels vectorise.
_FEW_BLOCKS = 5
# Neighbouring values often share a block. Separate sums keep their additions independent.
_LANES = 16
_READ_AHEAD = 512


@dataclass(frozen=True)
class BlockMap:
    """A block number, or `UNUSED`, and a weight in [1, 2) for each column."""

    block: NDArray[np.int32]
    weight: NDArray[np.float64]
    n_blocks: int

    @property
    def slot(self) -> NDArray[np.uint32]:
        """Unused columns go to slot 0, which is dropped, so even a NaN there does no harm."""
        return (self.block + 1).view(np.uint32)

    @cached_property
    def tagged(self) -> NDArray[np.uint64]:
        """Each weight with its slot in place of its constant exponent, so one load gives both."""
        fraction = self.weight.view(np.uint64) << 12 >> 12
        return np.asarray(fraction | (self.slot.astype(np.uint64) << 52), np.uint64)


def block_sums(
    matrix: Any, maps: Sequence[BlockMap], *, has_repeats: bool
) -> list[NDArray[np.float64]]:
    """Apply several maps in one pass over a matrix that has been surveyed."""
    results = [np.zeros((matrix.shape[0], each.n_blocks)) for each in maps]
    work = partial(_sum_tile, maps=maps, has_repeats=has_repeats)
    for rows, parts in map_tiles(matrix, work, task="Compressing"):
        for result, part in zip(results, parts, strict=True):
            result[rows] += part
    return results


def _sum_tile(
    tile: Tile, maps: Sequence[BlockMap], has_repeats: bool
) -> tuple[slice, list[NDArray[np.float64]]]:
    if has_repeats and tile.is_boolean:
        tile = tile.without_repeats()
    return tile.rows, [_apply(tile, each)[:, 1 : each.n_blocks + 1] for each in maps]


def _apply(tile: Tile, blocks: BlockMap) -> NDArray[np.float64]:
    sums = np.zeros((tile.shape[0], max(blocks.n_blocks, _FEW_BLOCKS) + 1))
    is_few = blocks.n_blocks <= _FEW_BLOCKS
    if is_few and tile.layout == "csr":
        _sum_csr_few(*tile.arrays, blocks.tagged[tile.columns], sums)
        return sums
    slot, weight = blocks.slot[tile.columns], blocks.weight[tile.columns]
    if tile.layout == "dense" and is_few and slot.all():
        _sum_dense_few(tile.values, slot, weight, blocks.n_blocks, sums)
    elif tile.layout == "dense":
        _sum_dense(tile.values, slot, weight, sums)
    else:
        (_sum_csr if tile.layout == "csr" else _sum_csc)(*tile.arrays, slot, weight, sums)
    return sums


@vector_kernel
def _sum_csr_few(
    values: NDArray[Any],
    indices: NDArray[Any],
    pointers: NDArray[np.int64],
    tagged: NDArray[np.uint64],
    sums: NDArray[np.float64],
) -> None:
    for i in range(sums.shape[0]):
        row, columns = values[pointers[i] : pointers[i + 1]], indices[pointers[i] : pointers[i + 1]]
        a = b = c = d = e = 0.0
        for k in range(row.size):
            entry = tagged[columns[k]]
            slot, term = float(entry >> np.uint64(52)), mantissa(entry) * row[k]
            a += term if slot == 1 else 0.0
            b += term if slot == 2 else 0.0
            c += term if slot == 3 else 0.0
            d += term if slot == 4 else 0.0
            e += term if slot == 5 else 0.0
        sums[i, 1], sums[i, 2], sums[i, 3], sums[i, 4], sums[i, 5] = a, b, c, d, e


@vector_kernel
def _sum_dense_few(
    values: NDArray[Any],
    slot: NDArray[np.uint32],
    weight: NDArray[np.float64],
    n_blocks: int,
    sums: NDArray[np.float64],
) -> None:
    """Multiply each row by a table of weights and zeros, two blocks to a sweep."""
    table = np.zeros((n_blocks + 2, slot.size))
    for j in range(slot.size):
        table[slot[j], j] = weight[j]
    for i in range(sums.shape[0]):
        for s in range(1, n_blocks + 1, 2):
            first = second = 0.0
            for j in range(slot.size):
                first += table[s, j] * values[i, j]
                second += table[s + 1, j] * values[i, j]
            sums[i, s] = first
            if s < n_blocks:
                sums[i, s + 1] = second


@vector_kernel
def _drain(lanes: NDArray[np.float64], sums: NDArray[np.float64], row: int) -> None:
    for s in range(sums.shape[1]):
        total = 0.0
        for lane in range(_LANES):
            total += lanes[s * _LANES + lane]
            lanes[s * _LANES + lane] = 0.0
        sums[row, s] = total


@vector_kernel
def _sum_csr(
    values: NDArray[Any],
    indices: NDArray[Any],
    pointers: NDArray[np.int64],
    slot: NDArray[np.uint32],
    weight: NDArray[np.float64],
    sums: NDArray[np.float64],
) -> None:
    lanes = np.zeros(sums.shape[1] * _LANES)
    step = np.uint64(_LANES)
    for i in range(sums.shape[0]):
        k, stop = np.uint64(pointers[i]), np.uint64(pointers[i + 1])
        while k + step <= stop:
            prefetch(values, k + np.uint64(_READ_AHEAD))
            prefetch(indices, k + np.uint64(_READ_AHEAD))
            for lane in range(step):
                j = indices[k + lane]
                lanes[slot[j] * step + lane] += weight[j] * values[k + lane]
            k += step
        for lane in range(stop - k):
            j = indices[k + lane]
            lanes[slot[j] * step + lane] += weight[j] * values[k + lane]
        _drain(lanes, sums, i)


@vector_kernel
def _sum_csc(
    values: NDArray[Any],
    indices: NDArray[Any],
    pointers: NDArray[np.int64],
    slot: NDArray[np.uint32],
    weight: NDArray[np.float64],
    sums: NDArray[np.float64],
) -> None:
    for j in range(slot.size):
        s, w = slot[j], weight[j]
        for k in range(np.uint64(pointers[j]), np.uint64(pointers[j + 1])):
            sums[indices[k], s] += w * values[k]


@vector_kernel
def _sum_dense(
    values: NDArray[Any],
    slot: NDArray[np.uint32],
    weight: NDArray[np.float64],
    sums: NDArray[np.float64],
) -> None:
    lanes = np.zeros(sums.shape[1] * _LANES)
    step = np.uint64(_LANES)
    for i in range(sums.shape[0]):
        for j in range(np.uint64(slot.size)):
            lanes[slot[j] * step + j % step] += weight[j] * values[i, j]
        _drain(lanes, sums, i)
