"""A cover of many rows by a few small patches, and a sample that leaves no patch out."""

import numpy as np
from numpy.typing import NDArray

from scdc._base.arrays import Array
from scdc._base.jit import kernel, vector_kernel

_STRIP = 256
_LEAST_FROM_A_PATCH = 12


def cover(points: Array, n_patches: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """Give each row's patch: the nearest of centres that are drawn from all rows.

    As in k-means++, a row's chance of being the next centre is its squared distance from those so
    far. Every eighth centre is the farthest row, so that a distant group gets one however small.
    """
    n, d = points.shape
    strips = np.zeros((-(-n // _STRIP), d, _STRIP), np.float32)
    scale = float(np.abs(points).max()) or 1.0
    _fill_strips(points, points.mean(axis=0), scale, strips)
    gaps = np.zeros((len(strips), _STRIP), np.float32)
    gaps.reshape(-1)[:n] = np.inf
    nearest = np.zeros(gaps.shape, np.int32)
    masses = np.zeros(len(strips))
    row = int(rng.integers(n))
    for patch in range(n_patches):
        _add_centre(
            strips, strips[row // _STRIP, :, row % _STRIP].copy(), patch, gaps, nearest, masses
        )
        if not masses.any():
            break
        if patch % 8 == 7:
            row = int(gaps.argmax())
        else:
            strip = _draw(masses, rng.random())
            row = strip * _STRIP + _draw(gaps[strip].astype(np.float64), rng.random())
    return nearest.reshape(-1)[:n].astype(np.intp)


def stratified_sample(
    groups: NDArray[np.intp], size: int, rng: np.random.Generator, least: int = _LEAST_FROM_A_PATCH
) -> tuple[NDArray[np.intp], Array]:
    """Draw about `size` rows, and `least` or all from each group. Weights add up to each group."""
    counts = np.bincount(groups)
    taken = np.minimum(counts, np.maximum(np.ceil(counts * size / len(groups)).astype(int), least))
    members = np.split(
        np.argsort(groups.astype(np.min_scalar_type(len(counts))), kind="stable"),
        counts.cumsum()[:-1],
    )
    rows = np.sort(
        np.concatenate(
            [rng.choice(own, n, replace=False) for own, n in zip(members, taken, strict=True)]
        )
    )
    return rows, (counts / np.maximum(taken, 1))[groups[rows]]


def group_moments(points: Array, groups: NDArray[np.intp]) -> tuple[Array, Array, Array]:
    """Give each group's size, mean and scatter matrix."""
    sizes = np.bincount(groups).astype(np.float64)
    d = points.shape[1]
    means, scatter = np.zeros((len(sizes), d)), np.zeros((len(sizes), d, d))
    _fill_moments(points, groups, sizes, means, scatter)
    return sizes, means, scatter


@kernel
def _draw(masses: Array, uniform: float) -> int:
    left = uniform * masses.sum()
    drawn = 0
    for index in range(masses.size):
        if masses[index] > 0:
            drawn = index
            left -= masses[index]
            if left < 0:
                break
    return drawn


@kernel
def _fill_strips(points: Array, centre: Array, scale: float, strips: NDArray[np.float32]) -> None:
    for i in range(points.shape[0]):
        for j in range(points.shape[1]):
            strips[i // _STRIP, j, i % _STRIP] = (points[i, j] - centre[j]) / scale


@vector_kernel
def _add_centre(
    strips: NDArray[np.float32],
    centre: NDArray[np.float32],
    patch: int,
    gaps: NDArray[np.float32],
    nearest: NDArray[np.int32],
    masses: Array,
) -> None:
    distances = np.empty(_STRIP, np.float32)
    for s in range(strips.shape[0]):
        distances.fill(0)
        for j in range(centre.size):
            for i in range(strips.shape[2]):
                difference = strips[s, j, i] - centre[j]
                distances[i] += difference * difference
        mass = np.float32(0)
        for i in range(strips.shape[2]):
            nearest[s, i] = np.int32(patch) if distances[i] < gaps[s, i] else nearest[s, i]
            gaps[s, i] = min(gaps[s, i], distances[i])
            mass += gaps[s, i]
        masses[s] = mass


@vector_kernel
def _fill_moments(
    points: Array, groups: NDArray[np.intp], sizes: Array, means: Array, scatter: Array
) -> None:
    n, d = points.shape
    for i in range(n):
        for j in range(d):
            means[groups[i], j] += points[i, j]
    for g in range(sizes.size):
        for j in range(d):
            means[g, j] /= max(sizes[g], 1.0)
    deviation = np.empty(d)
    for i in range(n):
        g = groups[i]
        for j in range(d):
            deviation[j] = points[i, j] - means[g, j]
        for j in range(d):
            for k in range(d):
                scatter[g, j, k] += deviation[j] * deviation[k]
