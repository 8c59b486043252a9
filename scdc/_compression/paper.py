"""D'Angelo and Fop's compression: consecutive blocks with geometrically falling weights."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scdc._checks import whole_number
from scdc._compression.requirements import require_counts, require_enough_variables, require_shape
from scdc._passes.block_sums import UNUSED, BlockMap, block_sums
from scdc._passes.survey import Survey, survey

DEFAULT_Q = 5


@dataclass(frozen=True)
class PaperCompression:
    """One map and its coordinates for each q, and what they share."""

    maps: list[BlockMap]
    coordinates: list[NDArray[np.float64]]
    n_levels: int
    variance: NDArray[np.float64]
    survey: Survey


def compress(
    matrix: Any,
    qs: Sequence[int | None],
    *,
    by_variance: bool = True,
    groups: NDArray[np.integer] | None = None,
    n_levels: int | None = None,
    mask: NDArray[np.bool_] | None = None,
) -> PaperCompression:
    """Compress at every q in two passes. `groups`, numbered from 0, replaces the equal blocks."""
    n_rows, n_columns = matrix.shape
    used = np.arange(n_columns) if mask is None else np.flatnonzero(mask)
    require_shape(n_rows, len(used))
    block_counts = [min(DEFAULT_Q, len(used)) if q is None else whole_number("q", q) for q in qs]
    require_enough_variables(max(block_counts), len(used))
    if n_levels is not None:
        n_levels = whole_number("n_levels", n_levels, least=2)

    found = survey(matrix, mask=mask)
    require_counts(found.largest)
    n_levels = _levels(found.largest, n_levels)
    scatter, power = found.moments.scatter(n_rows)
    order = used[_decreasing(scatter[used])] if by_variance else used
    if groups is None:
        maps = [
            _block_map(order, _equal_sizes(len(used), q), n_levels, n_columns) for q in block_counts
        ]
    else:
        order = order[np.argsort(groups[order], kind="stable")]
        maps = [_block_map(order, np.bincount(groups[used]).tolist(), n_levels, n_columns)]
    coordinates = block_sums(matrix, maps, has_repeats=found.has_repeats)
    variance = (scatter / (n_rows * (n_rows - 1) << -power)).astype(np.float64)
    return PaperCompression(maps, coordinates, n_levels, variance, found)


def apply(matrix: Any, blocks: BlockMap) -> tuple[NDArray[np.float64], Survey]:
    """Apply a fitted map to new rows."""
    used = blocks.block != UNUSED
    found = survey(matrix, mask=None if used.all() else used, moments=False)
    return block_sums(matrix, [blocks], has_repeats=found.has_repeats)[0], found


def _levels(largest: float, given: int | None) -> int:
    needed = max(math.ceil(largest) + 1, 2)
    if given is not None and given < needed:
        raise ValueError(
            f"n_levels={given} allows values up to {given - 1}, but the largest is {largest:g}. "
            f"Pass n_levels={needed} or more, or leave it unset."
        )
    return given or needed


def _decreasing(keys: NDArray[Any]) -> NDArray[np.intp]:
    """Order exact keys from the largest down, with ties in their given order."""
    index_bits = len(keys).bit_length()
    if keys.dtype == object or int(keys.max()).bit_length() + index_bits > 62:
        return np.argsort(-keys, kind="stable")
    # Sorting values that carry their index is several times faster than a stable argsort.
    tagged = np.arange(len(keys)) - (keys << index_bits)
    tagged.sort()
    return tagged & ((1 << index_bits) - 1)


def _equal_sizes(n_variables: int, q: int) -> list[int]:
    size, larger = divmod(n_variables, q)
    return [size + 1] * larger + [size] * (q - larger)


def _block_map(
    order: NDArray[np.intp], sizes: list[int], n_levels: int, n_columns: int
) -> BlockMap:
    block = np.full(n_columns, UNUSED, np.int32)
    weight = np.zeros(n_columns)
    rate = math.log(n_levels) / n_levels if n_levels < 2**1000 else 0.0
    start = 0
    for number, size in enumerate(sizes):
        members = order[start : start + size]
        block[members] = number
        weight[members] = np.exp(np.arange(size - 1, -1, -1) * (rate / size))
        start += size
    return BlockMap(block, weight, len(sizes))
