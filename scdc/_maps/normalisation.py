"""Telling counts, proportions and logarithms apart, and scaling rows to a common total."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from scdc._passes.survey import Survey

# The target total that stands for "use the values as they are".
AS_THEY_ARE = 0.0
# log₂ of a million is 20, so larger values are not logarithms of normalised counts.
_LARGEST_LOGARITHM = 21
_EQUAL_TOTALS = 0.002
_DEPTHS = (100, 100_000)


def looks_logged(found: Survey) -> bool:
    return (
        not found.is_whole and not _are_proportions(found) and found.largest <= _LARGEST_LOGARITHM
    )


def _are_proportions(found: Survey) -> bool:
    totals = found.totals[found.totals > 0]
    return not found.is_whole and bool(
        found.largest <= 1 or totals.std() <= _EQUAL_TOTALS * totals.mean()
    )


def target_total(found: Survey, sample: Any, normalize: bool | None) -> float:
    """Choose the total that every row is scaled to. `sample` has no empty rows."""
    if normalize is False or (normalize is None and looks_logged(found)):
        return AS_THEY_ARE
    if not _are_proportions(found):
        return float(np.float32(np.median(found.totals[found.totals > 0])))
    # A row's smallest proportion is about one read, which gives back the depth.
    starts = sample.indptr[:-1]
    depths = np.add.reduceat(sample.data, starts) / np.minimum.reduceat(sample.data, starts)
    return float(np.clip(np.median(depths), *_DEPTHS))


def row_scales(totals: NDArray[np.float64], target: float) -> NDArray[np.float64] | None:
    if target == AS_THEY_ARE:
        return None
    return np.divide(target, totals, out=np.zeros_like(totals), where=totals > 0)
