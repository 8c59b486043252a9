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
from scdc._tree.evidence import Evidence, Markers, coordinates_for, evidence_for_groups, evidence_on_line
from scdc._tree.two_groups import Line, find_lines

LEAST_ROWS = 20
_LEAST_GROUP = 8
_GRAPH_ROWS = (60, 2500)
_BOND_LIMIT = 0.01
# In standard deviations. Halves of one Gaussian are 2.7 apart, and of an even gradient 3.5.
_APART_IN_GRAPH = 3.0
_APART_ON_LINE = 4.0
# A line's groups must also lie this far apart for the widest spread within them.
_APART_OVERALL = 2.0
_PENALTY = 1.25
_LINES_TESTED = 3
_WORTH_TESTING = 2.7
_ROUGH = 0.7
_UNEVEN = 0.05
_GRADIENT = (3.0, 3.0)
_DEPTH = 1


@dataclass
class Splitter:
    """Splits the rows of one node, and collects the evidence that stood."""

    values: Table
    points: Array
    depths: Array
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
                # Where every line shows about one Gaussian, the graph has nothing to find.
                if len(rows) >= _GRAPH_ROWS[0] and lines and lines[0].log_ratio > _UNEVEN * len(rows) + self._least_ratio(len(rows)):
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

    def _stands(self, found: Evidence, separation: float) -> bool:
        enough = self._least_ratio(len(found.is_first))
        return found.separation >= separation and found.log_ratio >= enough

    def _cut(self, rows: Indices, background: Array, lines: list[Line]) -> Mask | None:
        """Give one side of the first line that stands."""
        points, depths, markers = self.points[rows], self.depths[rows], None
        for line in [line for line in lines if line.separation > _WORTH_TESTING][:_LINES_TESTED]:
            if _overall_separation(points, depths, line.shares > 0.5) < _APART_OVERALL * _ROUGH:
                continue
            markers = markers or Markers(self.values, rows)
            found = evidence_on_line(markers, background, line.shares)
            size = int(found.is_first.sum())
            overall = _overall_separation(points, depths, found.is_first)
            if min(size, len(rows) - size) >= _LEAST_GROUP and (
                (self._stands(found, _APART_ON_LINE) and overall >= _APART_OVERALL)
                or (self._stands(found, _GRADIENT[0]) and overall >= _GRADIENT[1])
            ):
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
            failed = [pair for pair in pairs if not self._stands(tested[pair], _APART_IN_GRAPH)]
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


def _overall_separation(points: Array, depths: Array, first: Mask) -> float:
    """Give the distance between two groups, over the widest standard deviation within them.

    What depth explains within the groups counts towards neither.
    """
    if first.all() or not first.any():
        return 0.0
    design = np.column_stack([first, ~first, depths * _DEPTH])
    fit = np.linalg.solve(design.T @ design + 1e-9 * np.eye(3), design.T @ points)
    residuals = points - design @ fit
    widest = np.linalg.eigvalsh(residuals.T @ residuals / len(points))[-1]
    return float(np.linalg.norm(fit[0] - fit[1]) / np.sqrt(widest + 1e-30))
