"""Testing a proposed split on rows that had no part in choosing its features and weights.

The rows are dealt into folds. For each fold, the features that part the two groups are chosen and
weighted on the other folds, and the fold's rows are scored by them. The scores are then pooled,
and asked whether they form two groups. Choosing features cannot make a gap in such scores.
"""

from dataclasses import dataclass

import numpy as np

from scdc._base.arrays import Array, Indices, Mask, Table
from scdc._tree.two_groups import fit_two

_FOLDS = 5
# A feature has a weight only where the groups differ by more than two standard errors.
_SQUARED_ERRORS = 4.0
# One feature can be on or off in any population, so none may make more of a difference than this.
_LARGEST_SHARE = 0.2
_POOLED_ROWS = 10.0
_ROWS_PER_COORDINATE = 12


@dataclass(frozen=True)
class Evidence:
    """Two groups among held-out scores.

    `separation` is the distance between them in standard deviations, `log_ratio` the log
    likelihood ratio of two Gaussians over one. `by_markers` is the distance on the markers
    alone, none of which may decide by itself. `is_first` tells each row's group.
    """

    separation: float
    log_ratio: float
    by_markers: float
    is_first: Mask


def coordinates_for(n_rows: int, q: int) -> int:
    return int(np.clip(n_rows // _ROWS_PER_COORDINATE, min(q, 2), q))


class Markers:
    """Some rows of a node's table, ready for groups of them to be told from the rest."""

    def __init__(self, values: Table, rows: Indices) -> None:
        average = np.full(len(rows), 1 / len(rows), np.float32)
        self._values = values[rows]
        self._values -= average @ self._values
        self._squares = self._values * self._values
        self._variance = average @ self._squares

    def fit(self, contrasts: Table, n_used: float) -> tuple[Table, Table]:
        """Give weights for each contrast, and each row's score with its own part taken out."""
        differences = contrasts @ self._values
        gains, slopes = _gains(differences, self._variance, n_used)
        weights = gains * differences
        own = contrasts * (self._squares @ slopes.T).T
        return weights, (self._values @ weights.T).T - own

    def of_groups(self, groups: Mask) -> tuple[Table, Table]:
        """As `fit`, for each row of `groups` against the rest."""
        return self.fit(
            _contrasts(groups.astype(np.float64), np.ones(groups.shape, bool)), groups.shape[1]
        )


def evidence_on_line(markers: Markers, background: Array, shares: Array) -> Evidence:
    """Weigh a rough split. The held-out scores alone say where the groups are, and who is in them.

    `background` holds the node's whitened coordinates, which cancel what varies in both groups.
    """
    (scores, alone), shares = _held_out(markers, background, shares, 2), shares.copy()
    fit_two(scores, shares, 25, _POOLED_ROWS, found := np.zeros(3))
    return Evidence(found[0], found[1], _separation(alone, shares > 0.5), shares > 0.5)


def evidence_for_groups(markers: Markers, background: Array, is_first: Mask) -> Evidence:
    """Weigh two given groups, which may be far from Gaussian, by where their scores lie."""
    shares = is_first.astype(np.float64)
    scores, alone = _held_out(markers, background, shares, 1)
    fit_two(scores, shares, 5, _POOLED_ROWS, found := np.zeros(3))
    return Evidence(_separation(scores, is_first), found[1], _separation(alone, is_first), is_first)


def _separation(scores: Array, is_first: Mask) -> float:
    if is_first.all() or not is_first.any():
        return 0.0
    first, second = scores[is_first], scores[~is_first]
    variance = (first.var() + second.var()) / 2 + 1e-4 * scores.var() + 1e-30
    return float((first.mean() - second.mean()) / np.sqrt(variance))


def _held_out(
    markers: Markers, background: Array, shares: Array, rounds: int
) -> tuple[Array, Array]:
    """Score each fold by the others, with the background and by markers alone.

    Between rounds, the other folds' rows are assigned again among themselves.
    """
    n = len(shares)
    fold_of = np.arange(n) % _FOLDS
    is_training = fold_of != np.arange(_FOLDS)[:, None]
    each, found = np.tile(shares, (_FOLDS, 1)), np.zeros(3)
    for step in range(rounds):
        contrasts = _contrasts(each, is_training)
        scores = markers.fit(contrasts, n * (1 - 1 / _FOLDS))[1].astype(np.float64)
        lines = _discriminants(background, scores, contrasts.astype(np.float64))
        for fold, training in enumerate(is_training if step < rounds - 1 else ()):
            own = each[fold, training]
            fit_two(lines[fold, training], own, 5, _POOLED_ROWS, found)
            each[fold, training] = own
    scores /= scores.std(axis=1)[:, None] + 1e-30
    return lines[fold_of, np.arange(n)], scores[fold_of, np.arange(n)]


def _contrasts(shares: Array, is_used: Mask) -> Table:
    means = (shares * is_used).sum(axis=1) / is_used.sum(axis=1)
    centred = (shares - means[:, None]) * is_used
    return np.asarray(centred / (np.linalg.norm(centred, axis=1)[:, None] + 1e-12), np.float32)


def _gains(differences: Table, variance: Table, n_rows: float) -> tuple[Table, Table]:
    """Give each feature's weight over its difference, and the slope of the one in the other."""
    squares = differences * differences + np.float32(1e-20)
    noise = np.maximum(variance - squares / np.float32(n_rows), variance / 4) + np.float32(1e-12)
    gains = np.maximum(1 / noise - _SQUARED_ERRORS / squares, 0)
    slopes = np.where(gains > 0, gains + 2 * _SQUARED_ERRORS / squares, 0)
    parts = gains * squares
    # The cap is the share of the capped total. If k features reach it, that total is known.
    most = np.arange(round(1 / _LARGEST_SHARE))[: parts.shape[1]]
    largest = -np.sort(-parts, axis=1)[:, : len(most)].astype(np.float64)
    rest = parts.sum(axis=1, dtype=np.float64)[:, None] - largest.cumsum(axis=1) + largest
    cap = (_LARGEST_SHARE * rest / (1 - _LARGEST_SHARE * most)).min(axis=1).clip(0)
    kept = np.minimum(1, cap[:, None] / (parts + 1e-20)).astype(np.float32)
    return gains * kept, slopes * kept


def _discriminants(background: Array, scores: Array, contrasts: Array) -> Array:
    """Regress each contrast on the background and its own scores. Give fits of unit variance."""
    n = scores.shape[1]
    scores = scores - scores.mean(axis=1)[:, None] - (scores @ background.T / n) @ background
    slopes = (scores * contrasts).sum(axis=1) / ((scores * scores).sum(axis=1) + 1e-30)
    lines = (contrasts @ background.T / n) @ background + slopes[:, None] * scores
    return np.asarray(lines / (lines.std(axis=1)[:, None] + 1e-30))
