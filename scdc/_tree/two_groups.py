"""Two Gaussians on a line, fitted by EM, and the search for the line on which they fit best."""

from typing import NamedTuple

import numpy as np

from scdc._base.arrays import Array
from scdc._base.jit import vector_kernel
from scdc._base.machine import exp_of_negative, log_of_positive

_TAIL = 0.02
_ROUNDS = 8
_SAME_LINE = 0.7


class Line(NamedTuple):
    """Two groups on a line, and each row's share in the first."""

    separation: float
    log_ratio: float
    shares: Array


def find_lines(points: Array, least_group: int, least_ratio: float) -> list[Line]:
    """Give the distinct two-group fits that come within half of both limits, likeliest first.

    The search starts from the longer tail of each coordinate, and from its halves.
    """
    n = points.shape[1]
    skewed = np.where((points * points * points).sum(axis=1)[:, None] < 0, -points, points)
    place = n - 1 - max(int(_TAIL * n), least_group)
    starts = np.vstack([skewed > np.partition(skewed, place)[:, [place]], skewed > 0])
    shares, found = starts.astype(np.float64), np.zeros((len(starts), 3))
    _pursue(points, shares, _ROUNDS, np.empty(n), found)
    lines, seen = [], np.zeros((0, n))
    for start in np.argsort(-found[:, 1], kind="stable"):
        separation, log_ratio, smaller = found[start]
        if log_ratio > least_ratio / 2 and smaller >= least_group / 2:
            contrast = shares[start] - shares[start].mean()
            contrast /= np.linalg.norm(contrast) + 1e-12
            if (np.abs(seen @ contrast) < _SAME_LINE).all():
                lines.append(Line(separation, log_ratio, shares[start]))
                seen = np.vstack([seen, contrast])
    return lines


@vector_kernel
def fit_two(scores: Array, shares: Array, rounds: int, prior: float, found: Array) -> None:
    """Improve each row's `shares` in the first group, in place.

    A group's variance leans on the pooled one as if `prior` rows followed that. `found` gets the
    distance between the means in standard deviations, the log likelihood ratio over one
    Gaussian, and the size of the smaller group.
    """
    n = scores.size
    mean = variance = 0.0
    for i in range(n):
        mean += scores[i] / n
    for i in range(n):
        variance += (scores[i] - mean) ** 2 / n
    variance += 1e-300
    for step in range(rounds):
        size, total, squares = 1e-9, 0.0, 0.0
        for i in range(n):
            x = scores[i] - mean
            size += shares[i]
            total += shares[i] * x
            squares += shares[i] * x * x
        rest = max(n - size, 1e-9)
        first, second = total / size, -total / rest
        scatter, other = squares - total * first, n * variance - squares + total * second
        pooled = max((scatter + other) / n, 1e-4 * variance)
        wide = (max(scatter, 0.0) + prior * pooled) / (size + prior)
        other_wide = (max(other, 0.0) + prior * pooled) / (rest + prior)
        height, other_height = np.log(size / np.sqrt(wide)), np.log(rest / np.sqrt(other_wide))
        fall, other_fall = 0.5 / wide, 0.5 / other_wide
        likelihood = 0.0
        if step == rounds - 1:
            for i in range(n):
                a = height - fall * (scores[i] - mean - first) ** 2
                b = other_height - other_fall * (scores[i] - mean - second) ** 2
                likelihood += max(a, b) + log_of_positive(1 + exp_of_negative(-abs(a - b)))
        for i in range(n):
            a = height - fall * (scores[i] - mean - first) ** 2
            b = other_height - other_fall * (scores[i] - mean - second) ** 2
            odds = exp_of_negative(-abs(a - b))
            shares[i] = (1.0 if a > b else odds) / (1 + odds)
        found[0] = abs(first - second) / np.sqrt((wide + other_wide) / 2)
        found[1] = likelihood + n * (0.5 * np.log(variance) + 0.5 - np.log(n))
        found[2] = min(size, rest)


@vector_kernel
def _pursue(points: Array, shares: Array, rounds: int, scores: Array, found: Array) -> None:
    """From each row of `shares`, turn a line towards two groups of equal variance.

    `points` are whitened, with a row for each coordinate, so the best line joins the means.
    """
    q, n = points.shape
    for start in range(shares.shape[0]):
        for step in range(rounds):
            for i in range(n):
                scores[i] = 0.0
            for j in range(q):
                weight = 0.0
                for i in range(n):
                    weight += points[j, i] * shares[start, i]
                for i in range(n):
                    scores[i] += weight * points[j, i]
            fit_two(scores, shares[start], 2, 1e9, found[start])
            # Most lines show nothing, and that is plain early.
            if step >= 2 and found[start, 1] < step:
                break
