"""Finding counts under a normalisation by their even steps.

Whatever a row of counts was divided by, its smallest values are 1, 2, 3, ... times one unit. That
holds after variables are dropped too, and after a logarithm only once the right one is undone.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from scdc._base.arrays import Array, Mask
from scdc._inspection.rows import by_row, spread_over
from scdc._inspection.transforms import USUAL, Transform

_LEVELS = 4
# Allows for values that were saved with two decimals, or as float16.
_TOLERANCE = 0.015
# Any large ratio is near a whole number.
_LARGEST_STEP = 16
_EXACT = 1e-5
_LEAST_QUANTA = 20
_RARE = 0.05


class Steps(NamedTuple):
    """The transform that most rows went through, and whether others went through another."""

    transform: Transform
    has_rival: bool


def find_steps(rows: Any) -> Steps | None:
    levels = _lowest_levels(rows)
    levels = levels[~np.isnan(levels[:, 1])]
    # Values that were rounded to a few decimals have even steps of their own.
    is_fine = levels[:, 0] >= _LEAST_QUANTA * _quantum(rows.data)
    if 2 * is_fine.sum() <= len(levels):
        return None
    levels = levels[is_fine]
    # Two levels fit some transform by chance far more often than three do.
    if (rich := ~np.isnan(levels[:, 2])).mean() > _RARE:
        levels = levels[rich]
    usual, misfit = _best_of(USUAL, levels)
    if misfit < _EXACT:
        return usual
    other, its_misfit = _best_of(_other_base(levels), levels)
    return other if its_misfit < misfit / 10 or usual is None else usual


def _quantum(values: Any) -> float:
    """Give the last decimal place that any value uses, or 0 if there are many."""
    some = values[:: max(1, len(values) // 1000)].astype(np.float64)
    for places in range(1, 5):
        shifted = some * 10**places
        if (np.abs(shifted - np.rint(shifted)) <= 2e-7 * shifted).all():
            return 10.0**-places
    return 0.0


def _best_of(transforms: tuple[Transform, ...], levels: Array) -> tuple[Steps | None, float]:
    """Also give the typical row's misfit."""
    if not transforms:
        return None, np.inf
    misfits = np.array([_misfit(each, levels) for each in transforms])
    fits: Mask = misfits < _TOLERANCE
    if fits.any(axis=0).mean() <= 0.5:
        return None, np.inf
    best = int(np.argmin(np.minimum(misfits, _TOLERANCE).sum(axis=1)))
    rivals = (misfits < _EXACT).any(axis=0) & ~fits[best]
    return Steps(transforms[best], bool(rivals.mean() > _RARE)), float(np.median(misfits[best]))


def _lowest_levels(rows: Any) -> Array:
    """Give each row's smallest distinct values, padded with NaN."""
    levels, values = np.empty((rows.shape[0], _LEVELS)), rows.data
    for level in levels.T:
        level[:] = by_row(np.minimum, values, rows.indptr, np.inf)
        values = np.where(values > spread_over(rows, level), values, np.inf)
    return np.where(np.isinf(levels), np.nan, levels)


def _misfit(transform: Transform, levels: Array) -> Array:
    """Give how far each row's levels are from whole multiples of its lowest."""
    undone = transform.undo(levels)
    ratios = undone[:, 1:] / undone[:, :1]
    errors = np.abs(ratios / np.maximum(np.rint(ratios), 2) - 1)
    telling = ratios <= _LARGEST_STEP
    return np.where(telling[:, 0], np.where(telling, errors, 0).max(axis=1), np.inf)


def _other_base(levels: Array) -> tuple[Transform, ...]:
    """Solve for the base at which the second level is twice the first, for the third to test."""
    first, second = levels[~np.isnan(levels[:, 2]), :2].T
    if len(first) < _LEVELS:
        return ()
    # Bisect on the logarithm of one count: y(2) / y(1) falls from 2 to 1 as that grows.
    low, high = np.full(len(first), 1e-3), np.full(len(first), 20.0)
    for _ in range(40):
        middle = (low + high) / 2
        is_low = np.log1p(2 * np.expm1(middle)) / middle > second / first
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    exponent = float(np.median(low / first))
    return (Transform("log", math.exp(exponent)),) if 0.05 < exponent < 10 else ()
