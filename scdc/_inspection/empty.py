"""Finding the rows that hold next to nothing, such as droplets without a cell."""

import numpy as np

from scdc._base.arrays import Array
from scdc._base.messages import some_of, warn
from scdc._inspection.source import Source

# A group of rows is nearly empty if it has few counts, both outright and beside the other rows.
FEW_COUNTS = 250
_GROUP_RATIO = 8
# A row on its own needs stronger evidence.
_VERY_FEW_COUNTS = 50
_ROW_RATIO = 20
_BINS_PER_DOUBLING = 3
_VALLEY = 0.5


def least_total(totals: Array) -> float:
    """Give the total below which a row is nearly empty, or 0 if no row with counts is."""
    totals = totals if totals.all() else totals[totals > 0]
    if len(totals) == 0 or totals.min() > min(FEW_COUNTS, totals.max() / _GROUP_RATIO):
        return 0.0
    totals, least = np.sort(totals), 0.0
    # Unfiltered droplets have several such groups: misread barcodes, then ambient RNA.
    while cut := _valley(totals[np.searchsorted(totals, least) :]):
        least = cut
    rest = totals[np.searchsorted(totals, least) :]
    running = np.cumsum(rest)
    # The total of the middle row, and that of the row which holds the middle count.
    by_rows, by_counts = rest[len(rest) // 2], rest[np.searchsorted(running, running[-1] / 2)]
    if by_rows <= min(_VERY_FEW_COUNTS, by_counts / _GROUP_RATIO):
        # Most rows are nearly empty, and shade into the others without a dip.
        least = max(least, min(2 * _VERY_FEW_COUNTS, float(by_counts) / 2))
    least = max(least, min(_VERY_FEW_COUNTS, float(by_rows) / _ROW_RATIO))
    return least if totals[0] < least else 0.0


def _valley(totals: Array) -> float:
    """Give the lowest dip in sorted totals that parts few counts from many, or 0."""
    # A whole total stands for the interval around it, or the smallest would each be a peak.
    jitter = np.arange(len(totals)) * 0.618034 % 1 - 0.5
    steps = np.log2(np.maximum(totals + jitter, 0.5) * 2) * _BINS_PER_DOUBLING
    heights = np.convolve(np.bincount(steps.astype(np.intp)), [1, 2, 1])[1:-1]
    below, above = np.maximum.accumulate(heights), np.maximum.accumulate(heights[::-1])[::-1]
    peaks = np.minimum(below, above)
    # The second term is the counting noise of a peak.
    is_dip = heights < _VALLEY * peaks - 2 * np.sqrt(peaks)
    edges = np.flatnonzero(np.diff(is_dip, prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2):
        floor = start + np.flatnonzero(heights[start:stop] == heights[start:stop].min())
        cut = float(2 ** ((floor[len(floor) // 2] + 0.5) / _BINS_PER_DOUBLING) / 2)
        low, high = np.split(totals, [np.searchsorted(totals, cut)])
        if len(low) and len(high) > 1:
            few, many = low[len(low) // 2], high[len(high) // 2]
            if few <= FEW_COUNTS and many >= _GROUP_RATIO * few:
                return cut
    return 0.0


def warn_of_empty_rows(totals: Array, least: float, source: Source | None, outcome: str) -> None:
    """`outcome` says what becomes of them."""
    is_empty = totals < least if least else totals == 0
    if not is_empty.any() or (source is None and not least):
        return
    names = np.flatnonzero(is_empty) if source is None else source.obs_names[is_empty]
    if not least:
        warn(
            f"{len(names)} observations have no counts: {some_of(names)}. {outcome}, "
            "so filter them out."
        )
        return
    warn(
        f"{len(names):,} of {len(totals):,} observations are nearly empty, with under "
        f"{np.ceil(least):.0f} counts where the rest have about "
        f"{np.median(totals[~is_empty]):,.0f} "
        f"({some_of(names, 3)}). {outcome}, so filter them out, as "
        f"scanpy.pp.filter_cells(adata, min_counts={np.ceil(least):.0f}) does on counts."
    )
