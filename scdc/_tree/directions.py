"""The directions in which a node's rows vary, and their coordinates along them."""

import numpy as np

from scdc._base.arrays import Array, Table

COMPONENTS = 14
_SPARE_COMPONENTS = 2
_EVENING = 0.3


def find_directions(values: Table, noise: Array, rng: np.random.Generator) -> Table:
    """Give the weights (features × components) of principal components, each shrunk by its noise.

    They are found twice. The second time a feature counts by how much of it the first ones
    explained, so that the few features which part two types are not lost among the rest.
    """
    n, width = values.shape
    rank = min(COMPONENTS + _SPARE_COMPONENTS, width - 1, n - 2)
    scales = (noise**-_EVENING).astype(np.float32)[:, None]
    start = rng.standard_normal((width, rank), np.float32)
    axes, variances = components(values, scales, start, rounds=3)
    shared = axes**2 @ (variances - variances[-1])
    own = np.einsum("ij,ij->j", values, values) / n * scales[:, 0] ** 2
    signal = shared / np.maximum(own - shared, 0.05 * own + 1e-30)
    scales = scales * np.sqrt(signal / (signal + np.quantile(signal, 0.75) + 1e-30))[:, None]
    axes, variances = components(values, scales.astype(np.float32), axes, rounds=2)
    shrinkage = np.sqrt(1 - variances[-1] / variances)[: min(COMPONENTS, rank - 1)]
    return np.asarray(scales * axes[:, : len(shrinkage)] * shrinkage, np.float32)


def first_scores(values: Table, noise: Array, rng: np.random.Generator) -> Table:
    """Give a rough embedding, each component shrunk by its noise."""
    rank = min(COMPONENTS, values.shape[1] - 1, len(values) - 2)
    scales = (noise**-_EVENING).astype(np.float32)[:, None]
    start = rng.standard_normal((values.shape[1], rank), np.float32)
    axes, variances = components(values, scales, start, rounds=3)
    return values @ (scales * axes * np.sqrt(1 - variances[-1] / variances)).astype(np.float32)


def components(values: Table, scales: Table, axes: Table, rounds: int) -> tuple[Table, Array]:
    """Improve `axes` by subspace iteration on the scaled values."""
    for _ in range(rounds):
        axes = _orthonormal(scales * ((values @ (scales * axes)).T @ values).T)
    scores = values @ (scales * axes)
    variances, turn = np.linalg.eigh((scores.T @ scores).astype(np.float64) / len(values))
    return (axes @ turn[:, ::-1]).astype(np.float32), variances[::-1].clip(1e-30)


def _orthonormal(columns: Table) -> Table:
    wide = columns.astype(np.float64)
    squares, turn = np.linalg.eigh(wide.T @ wide)
    lengths = np.sqrt(np.maximum(squares, 1e-12 * squares[-1] + 1e-300))
    return np.asarray(wide @ (turn / lengths), np.float32)


def whitened(points: Array, most: int) -> Array:
    """Give at most so many leading coordinates as rows, uncorrelated and of unit variance.

    They stay as near as they can to the given ones, if none is dropped.
    """
    centred = points - points.mean(axis=0)
    variances, turn = np.linalg.eigh(centred.T @ centred / len(points))
    kept = np.flatnonzero(variances > 1e-8 * variances[-1] + 1e-30)[::-1][:most]
    whitener = turn[:, kept] / np.sqrt(variances[kept])
    return np.ascontiguousarray(
        (centred @ (whitener @ turn.T if len(kept) == len(turn) else whitener)).T
    )


def on_sphere(points: Array, anchor: float) -> Array:
    """Add a constant coordinate, and scale to unit length. That draws in the longest tails."""
    lifted = np.column_stack([points, np.full(len(points), anchor)])
    return np.asarray(lifted / np.sqrt(np.einsum("ij,ij->i", lifted, lifted))[:, None])
