"""A Gaussian for each given cluster, by which other rows are labelled."""

import numpy as np
from numpy.typing import NDArray

from scdc._clustering.mixture.parameters import Mixture
from scdc._clustering.patches import Array, group_moments

# A cluster's covariance leans on the pooled one as if this many of its rows followed that.
_POOLED_ROWS = 30
_RIDGE = 0.05


def fit_classifier(points: Array, labels: NDArray[np.intp]) -> Mixture:
    """Give the clusters one shared covariance, which makes the boundaries between them flat."""
    sizes, means, scatter = group_moments(points, labels)
    return Mixture(
        sizes / len(points), means, np.tile(_pooled(points, scatter), (len(sizes), 1, 1))
    )


def spreads(points: Array, labels: NDArray[np.intp]) -> Array:
    """Give each cluster's own covariance, to draw it and to tell what lies far from it."""
    sizes, _, scatter = group_moments(points, labels)
    return np.asarray(
        (scatter + _POOLED_ROWS * _pooled(points, scatter)) / (sizes + _POOLED_ROWS)[:, None, None]
    )


def _pooled(points: Array, scatter: Array) -> Array:
    n, d = points.shape
    pooled = scatter.sum(axis=0) / n
    typical = max(np.trace(pooled) / d, 1e-9 * points.var(axis=0).mean()) or 1.0
    return np.asarray(pooled + max(_RIDGE, d / n) * typical * np.eye(d))
