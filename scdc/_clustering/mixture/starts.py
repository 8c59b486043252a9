"""The partitions from which EM starts."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from scdc._base.arrays import Array
from scdc._clustering.mixture.agglomeration import agglomerate, cut
from scdc._clustering.mixture.em import State
from scdc._clustering.shared.patches import cover, group_moments

# Up to this many rows, every row enters the agglomeration, as in mclust.
AGGLOMERATED_ROWS = 2000
_PATCHES = 64
_PATCHES_PER_CLUSTER = 8
# Fewer rows than this are stray points, not a cluster to start from.
_STRAY = 3

Starts = dict[int, list[State]]


def svd_scaling(points: Array) -> Array:
    """Give the matrix that takes centred rows to U·√D of their standardised SVD.

    This is the scaling of Scrucca and Raftery (2015).
    """
    scatter = points.T @ points
    spread = np.sqrt(np.diag(scatter) / max(len(points) - 1, 1))
    spread[spread == 0] = 1
    squares, axes = np.linalg.eigh(scatter / np.outer(spread, spread))
    real = squares > 1e-13 * squares[-1]
    factors = np.zeros_like(squares)
    factors[real] = squares[real] ** -0.25
    return np.asarray(axes * factors / spread[:, None])


def starts_from_rows(points: Array, candidates: Sequence[int]) -> Starts:
    """Start as mclust does: from quantiles in one dimension, and otherwise by agglomeration."""
    if points.shape[1] == 1:
        partitions = [_quantile_groups(points[:, 0], g) for g in candidates]
    else:
        steps = agglomerate(np.ones(len(points)), points @ svd_scaling(points))
        partitions = [cut(steps, g) for g in candidates]
    return {
        g: [State.from_moments(*group_moments(points, labels))] if labels.max() + 1 == g else []
        for g, labels in zip(candidates, partitions, strict=True)
    }


def starts_from_patches(
    points: Array, candidates: Sequence[int], rng: np.random.Generator
) -> tuple[Starts, NDArray[np.intp]]:
    """Start from patches that cover all rows. Return the starts and each row's patch.

    One start agglomerates the patches. That favours large groups, so a second joins their centres
    by Ward's method as if all were of one size, which keeps a small distant group apart.
    """
    from scipy.cluster.hierarchy import fcluster, ward

    scaling = svd_scaling(points)
    patches = cover(points @ scaling, max(_PATCHES, _PATCHES_PER_CLUSTER * max(candidates)), rng)
    sizes, means, scatter = group_moments(points, patches)
    centres = means @ scaling
    steps = agglomerate(sizes, centres, scaling.T @ scatter @ scaling)
    solid = np.flatnonzero(sizes >= _STRAY)
    tree = ward(centres[solid]) if len(solid) > 1 else None
    nearest_solid = (
        ((centres[:, None] - centres[solid]) ** 2).sum(axis=2).argmin(axis=1)
        if tree is not None
        else None
    )

    starts: Starts = {}
    for g in candidates:
        partitions = [cut(steps, g)] if g <= len(sizes) else []
        if 1 < g <= len(solid):
            labels = fcluster(tree, g, "maxclust")[nearest_solid] - 1
            if labels.max() + 1 == g and len(set(zip(labels, partitions[0], strict=True))) > g:
                partitions.append(labels)
        starts[g] = [_pooled(sizes, means, scatter, labels) for labels in partitions]
    return starts, patches


def _pooled(sizes: Array, means: Array, scatter: Array, labels: NDArray[np.intp]) -> State:
    member = (labels == np.arange(labels.max() + 1)[:, None]).astype(np.float64)
    group_sizes = member @ sizes
    group_means = (member * sizes) @ means / group_sizes[:, None]
    offsets = means - group_means[labels]
    about_group = scatter + sizes[:, None, None] * offsets[:, :, None] * offsets[:, None, :]
    return State.from_moments(group_sizes, group_means, np.tensordot(member, about_group, 1))


def _quantile_groups(values: Array, n_groups: int) -> NDArray[np.intp]:
    levels = np.arange(1, n_groups) / n_groups
    labels = np.searchsorted(np.quantile(values, levels), values, side="right")
    if len(np.unique(labels)) < n_groups:
        # Ties emptied a group, so share out the distinct values.
        distinct, rank = np.unique(values, return_inverse=True)
        labels = rank * min(n_groups, len(distinct)) // len(distinct)
    return labels
