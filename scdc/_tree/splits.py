"""Proposing splits of a node, and keeping those that held-out rows bear out.

Lines through the coordinates propose two groups at a time. They need no density, so they find the
rare and the few. Where none stands, the two halves of 2-means are tried, which cut a lineage.
"""

from dataclasses import dataclass, field
from functools import cache

import numpy as np

from scdc._base.arrays import Array, Indices, Mask, Table
from scdc._tree.directions import on_sphere, whitened
from scdc._tree.evidence import (
    Evidence,
    Markers,
    coordinates_for,
    evidence_for_groups,
    evidence_on_line,
)
from scdc._tree.two_groups import find_lines

_LEAST_GROUP = 12
LEAST_ROWS = 2 * _LEAST_GROUP
# Distances are in standard deviations. Halves of a Gaussian are 2.7 apart, of an even gradient 3.5.
_APART, _HALVES_APART = 3.0, 3.5
# A line is picked from many, so its groups must also be that far apart for the widest spread within
# them, or else have a clear gap and be far enough apart for two peaks.
_CLEAR_GAP, _TWO_PEAKS = 4.0, 2.0
_BY_MARKERS = 2.0
# What is not worth the time of a test: lines far short of those limits before their markers are
# weighed, and halves where two Gaussians gain less than this for each row.
_LINES_TESTED = 3
_ROUGH_GAP, _ROUGH_PEAKS = 2.7, 1.4
_UNEVEN = 0.05
_LLOYD_ROUNDS = 12


@dataclass
class Splitter:
    """Splits the rows of one node, and collects the evidence that stood."""

    values: Table
    points: Array
    seed: int
    evidence: list[Evidence] = field(default_factory=list)

    def split(self) -> Indices:
        labels, count = np.zeros(len(self.points), np.intp), 0
        waiting = [np.arange(len(self.points))]
        while waiting:
            rows = waiting.pop()
            if len(rows) >= LEAST_ROWS and (first := self._one_side(rows)) is not None:
                waiting += [rows[first], rows[~first]]
            else:
                labels[rows], count = count, count + 1
        return labels

    def _one_side(self, rows: Indices) -> Mask | None:
        """Give one side of the first proposal that stands."""
        points, least = self.points[rows], self._least_ratio(len(rows))
        background = whitened(points, coordinates_for(*points.shape))
        lines = find_lines(background, _LEAST_GROUP, least)
        markers = cache(lambda: Markers(self.values, rows))
        for line in [line for line in lines if line.separation > _ROUGH_GAP][:_LINES_TESTED]:
            if _overall_separation(points, line.shares > 0.5) < _ROUGH_PEAKS:
                continue
            found = evidence_on_line(markers(), background, line.shares)
            overall = _overall_separation(points, found.is_first)
            is_apart = overall >= (_TWO_PEAKS if found.separation >= _CLEAR_GAP else _APART)
            if is_apart and self._stands(found, _APART):
                return found.is_first
        if lines and lines[0].log_ratio > _UNEVEN * len(rows) + least:
            found = evidence_for_groups(markers(), background, _halves(points))
            if self._stands(found, _HALVES_APART):
                return found.is_first
        return None

    def _least_ratio(self, n_rows: int) -> float:
        """Charge for the line and the second group, as BIC does."""
        n_parameters = coordinates_for(n_rows, self.points.shape[1]) + 3
        return float(n_parameters / 2 * np.log(n_rows))

    def _stands(self, found: Evidence, apart: float) -> bool:
        """Judge the evidence, and keep it if it is enough."""
        n_rows, size = len(found.is_first), int(found.is_first.sum())
        stands = (
            min(size, n_rows - size) >= _LEAST_GROUP
            and found.separation >= apart
            and found.by_markers >= _BY_MARKERS
            and found.log_ratio >= self._least_ratio(n_rows)
        )
        if stands:
            self.evidence.append(found)
        return stands


def _halves(points: Array) -> Mask:
    """Run 2-means from the two sides of the widest direction."""
    points = points - points.mean(axis=0)
    points = on_sphere(points, np.sqrt(points.var(axis=0).sum()))
    points -= points.mean(axis=0)
    first = points @ np.linalg.eigh(points.T @ points)[1][:, -1] > 0
    for _ in range(_LLOYD_ROUNDS):
        if first.all() or not first.any():
            break
        one, other = points[first].mean(axis=0), points[~first].mean(axis=0)
        first = (points - (one + other) / 2) @ (one - other) > 0
    return np.asarray(first)


def _overall_separation(points: Array, first: Mask) -> float:
    """Give the distance between two groups, over the widest standard deviation within them."""
    if first.all() or not first.any():
        return 0.0
    means = points[first].mean(axis=0), points[~first].mean(axis=0)
    residuals = points - np.where(first[:, None], *means)
    widest = np.linalg.eigvalsh(residuals.T @ residuals / len(points))[-1]
    return float(np.linalg.norm(means[0] - means[1]) / np.sqrt(widest + 1e-30))
