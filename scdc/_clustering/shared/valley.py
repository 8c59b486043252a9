"""How far the density falls between two clusters."""

import numpy as np

from scdc._base.arrays import Array

_LEAST_SHRINKAGE = 0.2
_STEPS = 25


def valley_height(first: Array, second: Array) -> float:
    """Give the lowest density between the clusters, over the lower of the peaks on either side.

    The rows are projected on their discriminant direction. 1 means that there is no valley.
    """
    n, d = len(first) + len(second), first.shape[1]
    means = first.mean(axis=0), second.mean(axis=0)
    residuals = np.vstack([first - means[0], second - means[1]])
    scatter = residuals.T @ residuals
    if not np.trace(scatter) > 0:
        return 0.0
    shrinkage = max(_LEAST_SHRINKAGE, d / (d + n))
    scatter = (1 - shrinkage) * scatter + shrinkage * np.trace(scatter) / d * np.eye(d)
    direction = np.linalg.solve(scatter, means[1] - means[0])
    bandwidth = 1.06 * (residuals @ direction).std() * n**-0.2
    if not bandwidth > 0:
        return 0.0
    low, high = first @ direction / bandwidth, second @ direction / bandwidth
    gaps = np.linspace(np.median(low), np.median(high), _STEPS)[:, None] - np.concatenate(
        [low, high]
    )
    density = np.exp(-0.5 * np.minimum(gaps * gaps, 100)).sum(axis=1)
    peaks = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
    return float((density / peaks).min())
