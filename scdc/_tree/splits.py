"""Proposing splits of a node, and keeping those that held-out rows bear out.

The neighbour graph proposes groups of any shape that are large enough for a density. Lines through
the coordinates propose two groups at a time, and need no density, so they find the rare and few.
"""

from dataclasses import dataclass, field

import numpy as np

from scdc._base.arrays import Array, Indices, Mask, Table
from scdc._base.sampling import sample_rows
from scdc._clustering.shared.bonds import merge_path, split_finely
from scdc._clustering.shared.classifier import fit_classifier
from scdc._clustering.shared.graph import neighbour_graph, neighbourhood_size
from scdc._tree.directions import on_sphere, whitened
from scdc._tree.evidence import (
    Evidence,
    Markers,
    coordinates_for,
    evidence_for_groups,
    evidence_on_line,
)
from scdc._tree.two_groups import Line, find_lines

_LEAST_GROUP = 12
LEAST_ROWS = 2 * _LEAST_GROUP
_GRAPH_ROWS = (60, 2500)
_BOND_LIMIT = 0.01
# Distances are in standard deviations. Halves of a Gaussian are 2.7 apart, of an even gradient 3.5.
_APART = 3.0
# A line is picked from many, so its groups must also be that far apart for the widest spread within
# them, or else have a clear gap and be far enough apart for two peaks.
_CLEAR_GAP, _TWO_PEAKS = 4.0, 2.0
_BY_MARKERS = 2.0
_PENALTY = 1.25
# What is not worth the time of a test: lines far short of those limits before their markers are
# weighed, and the graph where two Gaussians gain less than this for each row.
_LINES_TESTED = 3
_ROUGH_GAP, _ROUGH_PEAKS = 2.7, 1.4
_UNEVEN = 0.05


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
            parts = np.zeros(len(rows), np.intp)
            if len(rows) >= LEAST_ROWS:
                background = self._background(rows)
                lines = find_lines(background, _LEAST_GROUP, self._least_ratio(len(rows)))
                if (first := self._cut(rows, background, lines)) is not None:
                    waiting += [rows[first], rows[~first]]
                    continue
                enough = _UNEVEN * len(rows) + self._least_ratio(len(rows))
                if len(rows) >= _GRAPH_ROWS[0] and lines and lines[0].log_ratio > enough:
                    parts = self._borne_out(rows, _modes(self.points[rows], self.seed))
            labels[rows] = count + parts
            count += parts.max() + 1
        return labels

    def _background(self, rows: Indices) -> Array:
        return whitened(self.points[rows], coordinates_for(len(rows), self.points.shape[1]))

    def _least_ratio(self, n_rows: int) -> float:
        """Charge for the line and the second group, in the manner of BIC."""
        n_parameters = coordinates_for(n_rows, self.points.shape[1]) + 3
        return float(_PENALTY * n_parameters / 2 * np.log(n_rows))

    def _stands(self, found: Evidence) -> bool:
        enough = self._least_ratio(len(found.is_first))
        return (
            found.separation >= _APART
            and found.by_markers >= _BY_MARKERS
            and found.log_ratio >= enough
        )

    def _cut(self, rows: Indices, background: Array, lines: list[Line]) -> Mask | None:
        """Give one side of the first line that stands."""
        points, markers = self.points[rows], None
        for line in [line for line in lines if line.separation > _ROUGH_GAP][:_LINES_TESTED]:
            if _overall_separation(points, line.shares > 0.5) < _ROUGH_PEAKS:
                continue
            markers = markers or Markers(self.values, rows)
            found = evidence_on_line(markers, background, line.shares)
            size = int(found.is_first.sum())
            overall = _overall_separation(points, found.is_first)
            is_apart = overall >= (_TWO_PEAKS if found.separation >= _CLEAR_GAP else _APART)
            if is_apart and self._stands(found) and min(size, len(rows) - size) >= _LEAST_GROUP:
                self.evidence.append(found)
                return found.is_first
        return None

    def _borne_out(self, rows: Indices, labels: Indices) -> Indices:
        """Merge neighbouring groups, the weakest pair first, until every pair stands."""
        tested: dict[tuple[int, int], Evidence] = {}
        while pairs := _neighbouring(self.points[rows], labels):
            for pair in set(pairs) - set(tested):
                both = np.isin(labels, pair)
                tested[pair] = evidence_for_groups(
                    Markers(self.values, rows[both]),
                    self._background(rows[both]),
                    labels[both] == pair[0],
                )
            failed = [pair for pair in pairs if not self._stands(tested[pair])]
            if not failed:
                self.evidence += [tested[pair] for pair in pairs]
                break
            kept, absorbed = min(failed, key=lambda pair: tested[pair].separation)
            labels = np.where(labels == absorbed, kept, labels)
            tested = {pair: each for pair, each in tested.items() if kept not in pair}
        return np.unique(labels, return_inverse=True)[1]


def _modes(points: Array, seed: int) -> Indices:
    points = points - points.mean(axis=0)
    points = on_sphere(points, np.sqrt(points.var(axis=0).sum()))
    sample = points[sample_rows(len(points), _GRAPH_ROWS[1], seed)]
    k = neighbourhood_size(*sample.shape, is_sample=len(sample) < len(points))
    graph = neighbour_graph(sample, k)
    path = merge_path(sample, graph, k, split_finely(graph, 1, 1.5, seed), _BOND_LIMIT)
    labels = next(labels for bond, labels in path.values() if bond < _BOND_LIMIT)
    if not labels.any():
        return np.zeros(len(points), np.intp)
    return fit_classifier(sample, labels)[0].assign(points)[0]


def _neighbouring(points: Array, labels: Indices) -> list[tuple[int, int]]:
    """Pair each group with its two nearest."""
    groups = np.unique(labels)
    means = np.array([points[labels == g].mean(axis=0) for g in groups])
    nearest = groups[np.argsort(((means[:, None] - means) ** 2).sum(axis=2), kind="stable")[:, :3]]
    pairs = zip(groups.repeat(nearest.shape[1]).tolist(), nearest.ravel().tolist(), strict=True)
    return sorted({(min(g, h), max(g, h)) for g, h in pairs if g != h})


def _overall_separation(points: Array, first: Mask) -> float:
    """Give the distance between two groups, over the widest standard deviation within them."""
    if first.all() or not first.any():
        return 0.0
    means = points[first].mean(axis=0), points[~first].mean(axis=0)
    residuals = points - np.where(first[:, None], *means)
    widest = np.linalg.eigvalsh(residuals.T @ residuals / len(points))[-1]
    return float(np.linalg.norm(means[0] - means[1]) / np.sqrt(widest + 1e-30))
