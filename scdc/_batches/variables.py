"""The part of each variable's difference between batches that looks technical."""

import numpy as np

from scdc._base.arrays import Array, Table

_WELL_MEASURED = 500
_USUAL = 3.0


def technical_part(
    shifts: Table, sizes: Array, mean: Array | Table, variance: Array | Table
) -> Table:
    """Keep the shifts (batches × variables, of log1p values) that are usual for their batch.

    A batch scales every gene a little. Other types in it change a few genes a lot, and those
    shifts are left out, until like rows have been compared with like.
    """
    # How far a logarithm of one plus a count moves when the count is scaled.
    slope = -np.expm1(-mean)
    best = np.argsort(-mean, kind="stable")[: min(_WELL_MEASURED, np.count_nonzero(mean))]
    usual = np.median(np.abs(shifts[:, best]) / slope[best], axis=1)[:, None] / 0.6745
    expected = (usual * slope) ** 2 + variance / sizes.clip(1)[:, None]
    return np.where(shifts**2 < _USUAL**2 * expected, shifts, 0)
