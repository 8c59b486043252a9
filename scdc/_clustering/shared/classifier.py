"""A Gaussian for each given cluster, by which other rows are labelled."""

import numpy as np

from scdc._base.arrays import Array, Indices
from scdc._clustering.mixture.parameters import Mixture
from scdc._clustering.shared.patches import group_moments

# A cluster's covariance leans on the pooled one as if this many of its rows followed that.
_POOLED_ROWS = 30
_RIDGE = 0.05


def fit_classifier(points: Array, labels: Indices) -> tuple[Mixture, Array]:
    """Give Gaussians with one shared covariance, which makes the boundaries between them flat.

    Also give each cluster's own covariance, to draw it and to tell what lies far from it.
    """
    sizes, means, scatter = group_moments(points, labels)
    n, d = points.shape
    pooled = scatter.sum(axis=0) / n
    typical = max(np.trace(pooled) / d, 1e-9 * points.var(axis=0).mean()) or 1.0
    pooled = pooled + max(_RIDGE, d / n) * typical * np.eye(d)
    spreads = (scatter + _POOLED_ROWS * pooled) / (sizes + _POOLED_ROWS)[:, None, None]
    return Mixture(sizes / n, means, np.tile(pooled, (len(sizes), 1, 1))), spreads
