"""Groups too small for a density, found by their distances alone.

A group with fewer rows than a neighbourhood has links to others however far away they are. So in a
small set the cut of Ward's hierarchy with the widest silhouette is tried as well. It is believed
if nothing nearly as wide comes from sets in which each cluster of the density is one Gaussian of
its size and shape. That is the null model of SigClust (Liu et al. 2008).
"""

from collections.abc import Iterator

import numpy as np

from scdc._base.arrays import Array, Indices

_MOST_ROWS = 200
# Where most rows lie in groups larger than this, the density has the say.
_SMALL = 15
# Relatives and repeat visits pair up too, more than by chance. Groups are at least this wide apart:
# a row is half as far from its own as from the next.
_LEAST_WIDTH = 0.5
_DRAWS = 40
_STANDARD_DEVIATIONS = 4.0


def small_groups(points: Array, by_density: Indices, seed: int) -> Indices | None:
    """Give labels that are finer and better separated than those `by_density`, if there are any."""
    if not 4 <= len(points) <= _MOST_ROWS:
        return None
    width, labels = _widest_cut(points)
    sizes = np.bincount(labels)
    if (
        width < _LEAST_WIDTH
        or len(sizes) <= by_density.max() + 1
        or np.median(sizes[labels]) > _SMALL
        or np.count_nonzero(sizes > 1) < 2
    ):
        return None
    draws = _gaussians_like(points, by_density, np.random.default_rng(seed))
    # As a ratio of distances, between groups over within, a width has no ceiling to crowd against.
    by_chance = _log_ratio(np.array([_widest_cut(draw)[0] for draw in draws]))
    is_real = (
        _log_ratio(np.array(width)) > by_chance.mean() + _STANDARD_DEVIATIONS * by_chance.std()
    )
    return labels if is_real else None


def _gaussians_like(points: Array, labels: Indices, rng: np.random.Generator) -> Array:
    """Draw sets in which each cluster is one Gaussian, with the mean and covariance that it has."""
    draws = np.empty((_DRAWS, *points.shape))
    for g in range(labels.max() + 1):
        members = points[labels == g]
        n, mean = len(members), members.mean(axis=0)
        mixing = rng.standard_normal((_DRAWS, n, n)) / np.sqrt(max(n - 1, 1))
        draws[:, labels == g] = mean + mixing @ (members - mean)
    return draws


def _log_ratio(widths: Array) -> Array:
    return np.asarray(-np.log(np.maximum(1 - widths, 1e-12)))


def _widest_cut(points: Array) -> tuple[float, Indices]:
    width, labels = max(_cuts(points), key=lambda cut: cut[0])
    return width, np.unique(labels, return_inverse=True)[1]


def _cuts(points: Array) -> Iterator[tuple[float, Indices]]:
    """Yield the mean silhouette width and the labels, from n / 2 clusters down to two."""
    from scipy.cluster.hierarchy import ward
    from scipy.spatial.distance import pdist, squareform

    n, distances = len(points), pdist(points)
    rows, labels, sizes = np.arange(n), np.arange(n), np.ones(n)
    # A cluster goes by the number of one of its rows, and has its summed distance to every row.
    sums, row_of = squareform(distances), list(range(n))
    for step, pair in enumerate(ward(distances)[:-1, :2].astype(int).tolist()):
        kept, absorbed = row_of[pair[0]], row_of[pair[1]]
        row_of.append(kept)
        sums[kept] += sums[absorbed]
        sums[absorbed] = np.inf
        sizes[kept] += sizes[absorbed]
        labels = np.where(labels == absorbed, kept, labels)
        if n - step - 1 <= n // 2:
            within = sums[labels, rows] / np.maximum(sizes[labels] - 1, 1)
            means = sums / sizes[:, None]
            means[labels, rows] = np.inf
            between = means.min(axis=0)
            widths = (between - within) / np.maximum(np.maximum(between, within), 1e-300)
            yield float(widths[sizes[labels] > 1].sum() / n), labels
