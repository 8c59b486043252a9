"""A Gaussian for each given cluster, by which other rows are labelled."""

import numpy as np
from numpy.typing import NDArray

from scdc._clustering.mixture.parameters import Mixture
from scdc._clustering.patches import Array, group_moments

# A cluster's covariance leans on the pooled one as if this many of its rows followed that.
_POOLED_ROWS = 100
_RIDGE = 0.05


def fit_classifier(points: Array, labels: NDArray[np.intp]) -> Mixture:
    sizes, means, scatter = group_moments(points, labels)
    n, d = points.shape
    pooled = scatter.sum(axis=0) / n
    typical = max(np.trace(pooled) / d, 1e-9 * points.var(axis=0).mean()) or 1.0
    pooled += max(_RIDGE, d / n) * typical * np.eye(d)
    covariances = (scatter + _POOLED_ROWS * pooled) / (sizes + _POOLED_ROWS)[:, None, None]
    return Mixture(sizes / n, means, covariances)
