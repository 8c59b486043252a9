"""Testing a proposed split on rows that had no part in choosing its features and weights.

The rows are dealt into folds. For each fold, the features that part the two groups are chosen and
weighted on the other folds, and the fold's rows are scored by them. The scores are then pooled,
and asked whether they form two groups. Choosing features cannot make a gap in such scores.
"""

from dataclasses import dataclass

import numpy as np

from scdc._base.arrays import Array, Table
from scdc._tree.directions import whitened
from scdc._tree.two_groups import fit_two

_FOLDS = 5
# A feature has a weight only where the groups differ by more than two standard errors.
_SQUARED_ERRORS = 4.0
# One feature can be on or off in any population, so none may make more of a difference than this.
_LARGEST_SHARE = 0.2
_POOLED_ROWS = 10.0
ROWS_PER_COORDINATE = 12


@dataclass(frozen=True)
class Evidence:
    """Two groups among held-out scores.

    `separation` is the distance between them in standard deviations, `log_ratio` their log
    likelihood ratio over one group, and `shares` each row's probability of the first.
    """

    separation: float
    log_ratio: float
    smaller: float
    shares: Array


def coordinates_for(n_rows: int, q: int) -> int:
    return int(np.clip(n_rows // ROWS_PER_COORDINATE, min(q, 2), q))


def held_out_evidence(values: Table, points: Array, shares: Array, rounds: int) -> Evidence:
    """Weigh the split of these rows that `shares` proposes.

    `points`, the node's coordinates, serve to cancel what varies within both groups. With more
    `rounds`, each fold's training rows are assigned again by their own scores first.
    """
    n = len(values)
    values = values - np.full(n, 1 / n, np.float32) @ values
    squares = values * values
    variance = np.full(n, 1 / n, np.float32) @ squares
    is_training = np.arange(n) % _FOLDS != np.arange(_FOLDS)[:, None]
    background = whitened(points, coordinates_for(n, points.shape[1]))
    each, scores, found = np.tile(shares, (_FOLDS, 1)), np.zeros(n), np.zeros(3)
    for step in range(rounds):
        contrasts = _contrasts(each, is_training)
        differences = contrasts @ values
        gains, slopes = _gains(differences, variance, n * (1 - 1 / _FOLDS))
        # A training row's own part in the weights is taken out, so it too is scored as if new.
        markers = (gains * differences) @ values.T - contrasts * (slopes @ squares.T)
        for fold, training in enumerate(is_training):
            line = _discriminant(background, markers[fold], training, contrasts[fold])
            scores[~training] = line[~training]
            if step < rounds - 1:
                own = each[fold, training]
                fit_two(line[training], own, 5, _POOLED_ROWS, found)
                each[fold, training] = own
    shares = shares.copy()
    fit_two(scores, shares, 25, _POOLED_ROWS, found)
    return Evidence(found[0], found[1], found[2], shares)


def marker_weights(values: Table, labels: Array) -> tuple[Table, Table]:
    """Give weights that part each group from the rest, and each row's score as if it were new.

    `values` are centred, and `labels` has a row of zeros and ones for each group.
    """
    squares = values * values
    contrasts = _contrasts(labels, np.ones(labels.shape, bool))
    differences = contrasts @ values
    gains, slopes = _gains(differences, squares.mean(axis=0), len(values))
    weights = gains * differences
    return weights.T, (weights @ values.T - contrasts * (slopes @ squares.T)).T


def _contrasts(shares: Array, is_used: np.ndarray) -> Table:
    centred = (shares - (shares * is_used).sum(axis=1)[:, None] / is_used.sum(axis=1)[:, None]) * is_used
    return np.asarray(centred / (np.linalg.norm(centred, axis=1)[:, None] + 1e-12), np.float32)


def _gains(differences: Table, variance: Table, n_rows: float) -> tuple[Table, Table]:
    """Give each feature's weight over its difference, and the slope of the one in the other."""
    squares = differences * differences + np.float32(1e-20)
    noise = np.maximum(variance - squares / np.float32(n_rows), variance / 4) + np.float32(1e-12)
    gains = np.maximum(1 / noise - _SQUARED_ERRORS / squares, 0)
    slopes = np.where(gains > 0, gains + 2 * _SQUARED_ERRORS / squares, 0)
    for _ in range(3):
        parts = gains * squares
        kept = np.minimum(1, _LARGEST_SHARE * parts.sum(axis=1)[:, None] / (parts + 1e-20))
        gains, slopes = gains * kept, slopes * kept
    return gains, slopes


def _discriminant(background: Array, marker: Table, training: np.ndarray, contrast: Table) -> Array:
    """Score all rows on the line that best parts the training rows, at unit variance."""
    points = np.vstack([background, marker / (marker.std() + 1e-30)])
    points -= (points @ training / training.sum())[:, None]
    scatter = (points * training) @ points.T + 1e-3 * np.eye(len(points))
    weights = np.linalg.solve(scatter, points @ contrast)
    return np.asarray(weights @ points / np.sqrt(weights @ scatter @ weights / training.sum() + 1e-30))
