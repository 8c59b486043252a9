"""The directions in which a sample varies, and their rotation into readable modules."""

from typing import NamedTuple

import numpy as np

from scdc._base.arrays import Array, Table
from scdc._base.threads import map_in_order

_SPARE_COMPONENTS = 16
_NOISE_COMPONENT = 10
_LEAST_SIGNAL = 0.02
# Without some of the mean profile, scaling rows to unit length would tear a gradient in two.
_MEAN_WEIGHT = 0.1
_ROWS_AT_ONCE = 512
_VARIMAX_ROUNDS = 40


class Loadings(NamedTuple):
    """`weights` (features × q) with the mean profile first, the sample's `scores` on them, and
    the `subspace` of rows from which a similar table's loadings are quickly found."""

    weights: Array
    scores: Array
    subspace: Table


def find_loadings(
    table: Table, q: int, start: Table | np.random.Generator, rounds: int
) -> Loadings:
    """Find principal components across the mean profile, by subspace iteration.

    Depth mostly stretches a row along the mean profile, so that direction is taken out. Each
    component is shrunk by its share of noise, as a component past the last one kept shows it.
    """
    n_rows, n_features = table.shape
    mean = table.mean(axis=0, dtype=np.float64)
    profile = mean / np.linalg.norm(mean)
    bands = [slice(first, first + _ROWS_AT_ONCE) for first in range(0, n_rows, _ROWS_AT_ONCE)]

    def times(directions: Array) -> Table:
        single = directions.astype(np.float32)
        return np.vstack(list(map_in_order(lambda band: table[band] @ single, bands)))

    def across_profile(rows: Table) -> Array:
        parts = map_in_order(lambda band: rows[band].T @ table[band], bands)
        directions = sum(parts, np.zeros((rows.shape[1], n_features))).T
        return _orthonormal(directions - np.outer(profile, profile @ directions))

    rank = min(q + _SPARE_COMPONENTS, n_rows - 1, n_features - 1)
    rows = (
        start.standard_normal((n_rows, rank), np.float32)
        if isinstance(start, np.random.Generator)
        else start
    )
    for _ in range(rounds):
        directions = across_profile(rows)
        scores = times(directions)
        rows = scores / np.linalg.norm(scores, axis=0).clip(1e-30)
    variances, turn = np.linalg.eigh(scores.T.astype(np.float64) @ scores)
    variances, turn = variances[::-1].clip(1e-300), turn[:, ::-1]
    noise = variances[min(q + _NOISE_COMPONENT, len(variances) - 1)] if len(variances) >= q else 0
    turn = (turn * np.sqrt(np.maximum(1 - noise / variances, _LEAST_SIGNAL)))[:, : q - 1]
    anchor = _MEAN_WEIGHT * profile[:, None]
    return Loadings(
        np.hstack([anchor, directions @ turn]), np.hstack([times(anchor), scores @ turn]), rows
    )


def _orthonormal(columns: Array) -> Array:
    """Give a basis of the columns' span, without the directions that are only rounding."""
    squares, turn = np.linalg.eigh(columns.T @ columns)
    real = squares > 1e-11 * squares[-1]
    return np.asarray(columns @ (turn[:, real] / np.sqrt(squares[real])))


def varimax(weights: Array) -> Array:
    """Give the rotation that makes each column's weights most uneven. It changes no distance."""
    rotation, last = np.eye(weights.shape[1]), 0.0
    for _ in range(_VARIMAX_ROUNDS):
        rotated = weights @ rotation
        squares = rotated * rotated
        left, values, right = np.linalg.svd(
            weights.T @ (rotated * (squares - squares.mean(axis=0)))
        )
        rotation = left @ right
        if values.sum() <= last * (1 + 1e-4):
            break
        last = values.sum()
    return rotation
