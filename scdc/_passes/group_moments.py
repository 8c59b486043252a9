"""Sums, sums of squares and detections within groups of rows, normalised on the fly.

Terms are rounded to integers, so the totals are the same in any order. Threads therefore share
one table, whose size does not grow with the matrix or with their number.
"""

import math
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from scdc._base.arrays import Array, Indices
from scdc._base.jit import kernel
from scdc._base.threads import map_in_order, requested_threads
from scdc._passes.running import map_tiles
from scdc._passes.tile import Tile
from scdc._passes.tiling import tile_loaders

Totals: TypeAlias = NDArray[np.int64]

# Most counts are below this, and their logarithms are worked out once in each row.
_TABULATED = 16
_BITS = 62
_ROWS = 2048


@dataclass(frozen=True)
class Values:
    """What is added up: log1p(scales · matrix), or the matrix itself without `scales`.

    No such value exceeds `largest`. A matrix with repeated entries, or whose values need
    converting, has a `convert` for its tiles.
    """

    scales: Array | None
    largest: float
    convert: Callable[[Tile], Tile] | None = None


@dataclass(frozen=True)
class GroupMoments:
    """`totals` is groups × columns × (sum, sum of squares, number above zero), in `units`."""

    totals: Totals
    sizes: Indices
    units: Array

    def pooled(self, groups: slice) -> tuple[Totals, int]:
        return self.totals[groups].sum(axis=0), int(self.sizes[groups].sum())


def group_moments(matrix: Any, groups: Indices, n_groups: int, values: Values) -> GroupMoments:
    """Add up the rows of each group, from 0 to `n_groups` − 1, in one pass."""
    room = _BITS - math.ceil(math.log2(len(groups) + 1))
    bits = math.ceil(math.log2(values.largest or 1))
    steps = np.array([2.0 ** (room - bits), 2.0 ** (room - 2 * bits), 1])
    adder = _Adder(groups, n_groups, values, steps)
    if hasattr(matrix, "__dask_graph__"):
        totals = _on_dask(matrix, adder)
    elif values.convert is None and _needs_no_copy(matrix):
        totals = _group_by_group(matrix, adder)
    else:
        totals = _tile_by_tile(matrix, adder)
    return GroupMoments(totals, np.bincount(groups, minlength=n_groups), 1 / steps)


@dataclass(frozen=True)
class _Adder:
    groups: Indices
    n_groups: int
    values: Values
    steps: Array

    def add(self, tile: Tile, totals: Totals, locks: list[Any]) -> None:
        """Take a tile's rows group by group, so that one group's totals stay in the cache."""
        groups, given = self.groups[tile.rows], self.values.scales
        scales = np.empty(0) if given is None else given[tile.rows].copy()
        convert = self.values.convert
        arrays = (tile if convert is None else convert(tile)).to_csr().arrays
        for group, rows in _members(groups):
            with locks[group]:
                _add_rows(*arrays, rows, scales, self.steps, totals[group].reshape(-1))

    def of_chunk(self, chunk: Any, row: Indices, column: Indices) -> Totals:
        totals = np.zeros((1, self.n_groups, chunk.shape[1], 3), np.int64)
        locks = [threading.Lock()] * self.n_groups
        for load in tile_loaders(chunk, (int(row[0]), int(column[0]))) if all(chunk.shape) else ():
            tile = load()
            start = tile.first_column - column[0]
            self.add(tile, totals[0, :, start : start + tile.shape[1]], locks)
        return totals


def _members(groups: Indices) -> list[tuple[int, Indices]]:
    """List each group's rows, a few thousand at a time."""
    order = np.argsort(groups, kind="stable")
    cuts = np.union1d(np.flatnonzero(np.diff(groups[order])) + 1, range(0, len(order), _ROWS))
    return [(int(groups[rows[0]]), rows) for rows in np.split(order, cuts[1:])]


def _needs_no_copy(matrix: Any) -> bool:
    return bool(
        sparse.issparse(matrix)
        and matrix.format == "csr"
        and matrix.dtype.isnative
        and matrix.dtype.name in ("float32", "float64", "int32", "int64")
    )


def _group_by_group(matrix: Any, adder: _Adder) -> Totals:
    """Where any row can be reached, a group's totals need to enter the cache only once."""
    whole = Tile.compressed(
        "csr", (matrix.data, matrix.indices, matrix.indptr), matrix.shape, (0, 0)
    )
    scales = np.empty(0) if adder.values.scales is None else adder.values.scales

    def add(member: tuple[int, Indices]) -> tuple[int, Totals]:
        part = np.zeros((matrix.shape[1], 3), np.int64)
        _add_rows(*whole.arrays, member[1], scales, adder.steps, part.reshape(-1))
        return member[0], part

    totals = np.zeros((adder.n_groups, matrix.shape[1], 3), np.int64)
    for group, part in map_in_order(add, _members(adder.groups), task="Averaging"):
        totals[group] += part
    return totals


def _tile_by_tile(matrix: Any, adder: _Adder) -> Totals:
    totals = np.zeros((adder.n_groups, matrix.shape[1], 3), np.int64)
    locks = [threading.Lock() for _ in range(adder.n_groups)]
    for _ in map_tiles(
        matrix, lambda tile: adder.add(tile, totals[:, tile.columns], locks), task="Averaging"
    ):
        pass
    return totals


def _on_dask(matrix: Any, adder: _Adder) -> Totals:
    """Let the workers add up their chunks' totals, which together could outgrow the matrix."""
    import dask
    import dask.array as da

    rows, columns = (da.from_array(np.cumsum([0, *sizes[:-1]]), 1) for sizes in matrix.chunks)
    parts = da.blockwise(
        _Adder.of_chunk, "igjk",
        dask.delayed(adder, traverse=False), None, matrix, "ij", rows, "i", columns, "j",
        new_axes={"g": adder.n_groups, "k": 3},
        adjust_chunks={"i": 1, "j": matrix.chunks[1]},
        align_arrays=False,
        meta=np.empty((0, 0, 0, 0), np.int64),
    )  # fmt: skip
    threads = requested_threads()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        total = parts.sum(axis=0, split_every=2)
        return np.asarray(total.compute(**({"num_workers": threads} if threads else {})))


@kernel
def _add_rows(
    values: NDArray[Any],
    indices: NDArray[Any],
    pointers: NDArray[np.int64],
    rows: Indices,
    scales: Array,
    steps: Array,
    totals: Totals,
) -> None:
    firsts, seconds = np.zeros(_TABULATED, np.int64), np.zeros(_TABULATED, np.int64)
    first_step, second_step, is_logged = steps[0], steps[1], scales.size > 0
    for i in rows:
        scale = scales[i] if is_logged else 1.0
        start, stop = np.uint64(pointers[i]), np.uint64(pointers[i + 1])
        n_known = _TABULATED if is_logged and stop - start > _TABULATED else 0
        for count in range(1, n_known):
            term = math.log1p(count * scale)
            firsts[count] = np.int64(term * first_step + 0.5)
            seconds[count] = np.int64(term * term * second_step + 0.5)
        for k in range(start, stop):
            value = np.float64(values[k])
            whole = np.int64(value)
            if value < n_known and whole == value:
                first, second = firsts[np.uint64(whole)], seconds[np.uint64(whole)]
            else:
                term = math.log1p(value * scale) if is_logged else float(value)
                first = np.int64(term * first_step + 0.5)
                second = np.int64(term * term * second_step + 0.5)
            place = np.uint64(indices[k]) * np.uint64(3)
            totals[place] += first
            totals[place + np.uint64(1)] += second
            totals[place + np.uint64(2)] += value > 0
