"""Proposing splits of a node, and keeping those that held-out rows bear out.

The neighbour graph proposes groups of any shape that are large enough for a density. Lines through
the coordinates propose two groups at a time, and need no density, so they find the rare and few.
"""

from dataclasses import dataclass, field

import numpy as np

from scdc._base.arrays import Array, Indices, Table
from scdc._base.sampling import sample_rows
from scdc._clustering.shared.bonds import merge_path, split_finely
from scdc._clustering.shared.classifier import fit_classifier
from scdc._clustering.shared.graph import neighbour_graph, neighbourhood_size
from scdc._tree.directions import on_sphere, whitened
from scdc._tree.evidence import Evidence, coordinates_for, held_out_evidence
from scdc._tree.two_groups import pursue

LEAST_ROWS = 20
_LEAST_GROUP = 8
_GRAPH_ROWS = (60, 2500)
_BOND_LIMIT = 0.01
# In standard deviations. Halves of one Gaussian are 2.7 apart, and of an even gradient 3.5.
_APART_IN_GRAPH = 3.0
_APART_ON_LINE = 4.0
# A line's groups must also lie this far apart for the widest spread within them.
_APART_OVERALL = 2.0
_PENALTY = 0.75
_LINES_TESTED = 3
_TAIL = 0.02


@dataclass
class Splitter:
    """Splits the rows of one node, and collects the evidence that stood."""

    values: Table
    points: Array
    seed: int
    evidence: list[Evidence] = field(default_factory=list)

    def split(self) -> Indices:
        everyone = np.arange(len(self.points))
        lines = self._lines(everyone)
        labels = np.zeros(len(everyone), np.intp)
        # Where every line shows one Gaussian, the graph has nothing to find.
        if lines and len(everyone) >= _GRAPH_ROWS[0]:
            labels = self._borne_out(self._modes())
        groups = [np.flatnonzero(labels == g) for g in range(labels.max() + 1)]
        count = 0
        while groups:
            rows = groups.pop()
            first = self._cut(rows, lines if len(rows) == len(everyone) else self._lines(rows))
            if first is None:
                labels[rows], count = count, count + 1
            else:
                groups += [rows[first], rows[~first]]
        return labels

    def _least_ratio(self, n_rows: int) -> float:
        """Charge for the line and the second group, as BIC does."""
        return float(_PENALTY * (coordinates_for(n_rows, self.points.shape[1]) + 3) / 2 * np.log(n_rows))

    def _lines(self, rows: Indices) -> list[tuple[float, Array]]:
        """Give the separation and shares of the distinct two-group fits, likeliest first."""
        n = len(rows)
        if n < LEAST_ROWS:
            return []
        points = whitened(self.points[rows], coordinates_for(n, self.points.shape[1]))
        # Start from each coordinate's longer tail, and from its halves.
        skewed = np.sign((points * points * points).sum(axis=1))[:, None] * points
        place = n - 1 - max(int(_TAIL * n), _LEAST_GROUP)
        shares = np.vstack([skewed > np.partition(skewed, place)[:, [place]], skewed > 0])
        shares, found = shares.astype(np.float64), np.zeros((len(shares), 3))
        pursue(points, shares, 8, np.empty(n), found)
        lines, seen = [], np.zeros((0, n))
        for start in np.argsort(-found[:, 1], kind="stable"):
            separation, log_ratio, smaller = found[start]
            if log_ratio > self._least_ratio(n) / 2 and smaller >= _LEAST_GROUP / 2:
                contrast = shares[start] - shares[start].mean()
                contrast /= np.linalg.norm(contrast) + 1e-12
                if (np.abs(seen @ contrast) < 0.7).all():
                    lines.append((separation, shares[start]))
                    seen = np.vstack([seen, contrast])
        return lines

    def _cut(self, rows: Indices, lines: list[tuple[float, Array]]) -> np.ndarray | None:
        """Give the first group of the first line that stands."""
        for _, shares in [line for line in lines if line[0] > 2.2][:_LINES_TESTED]:
            points = self.points[rows]
            found = held_out_evidence(self.values[rows], points, shares, rounds=2)
            first = found.shares > 0.5
            if (
                self._stands(found, _APART_ON_LINE)
                and min(first.sum(), (~first).sum()) >= _LEAST_GROUP
                and _overall_separation(points, first) >= _APART_OVERALL
            ):
                self.evidence.append(found)
                return first
        return None

    def _stands(self, found: Evidence, separation: float) -> bool:
        enough = self._least_ratio(len(found.shares))
        return found.separation >= separation and found.log_ratio >= enough

    def _modes(self) -> Indices:
        points = on_sphere(self.points, np.sqrt(self.points.var(axis=0).sum()))
        sample = points[sample_rows(len(points), _GRAPH_ROWS[1], self.seed)]
        k = neighbourhood_size(*sample.shape, is_sample=len(sample) < len(points))
        graph = neighbour_graph(sample, k)
        path = merge_path(sample, graph, k, split_finely(graph, 1, 1.5, self.seed), _BOND_LIMIT)
        labels = next(labels for bond, labels in path.values() if bond < _BOND_LIMIT)
        if not labels.any():
            return np.zeros(len(points), np.intp)
        labels = fit_classifier(sample, labels)[0].assign(points)[0]
        return np.unique(labels, return_inverse=True)[1]

    def _borne_out(self, labels: Indices) -> Indices:
        """Merge neighbouring groups, the weakest pair first, until every pair stands."""
        tested: dict[tuple[int, int], Evidence] = {}
        while len(groups := np.unique(labels)) > 1:
            means = np.array([self.points[labels == g].mean(axis=0) for g in groups])
            nearest = np.argsort(((means[:, None] - means) ** 2).sum(axis=2), kind="stable")[:, :3]
            pairs = sorted(
                {(min(g, h), max(g, h)) for g, near in zip(groups, groups[nearest], strict=True) for h in near if g != h}
            )
            for pair in pairs:
                if pair not in tested:
                    rows = np.flatnonzero((labels == pair[0]) | (labels == pair[1]))
                    shares = (labels[rows] == pair[0]).astype(np.float64)
                    tested[pair] = held_out_evidence(self.values[rows], self.points[rows], shares, 1)
            failed = [pair for pair in pairs if not self._stands(tested[pair], _APART_IN_GRAPH)]
            if not failed:
                self.evidence += [tested[pair] for pair in pairs]
                break
            kept, absorbed = min(failed, key=lambda pair: tested[pair].separation)
            labels = np.where(labels == absorbed, kept, labels)
            tested = {pair: each for pair, each in tested.items() if kept not in pair}
        return np.unique(labels, return_inverse=True)[1]


def _overall_separation(points: Array, first: np.ndarray) -> float:
    """Give the distance between two groups, over the widest standard deviation within them."""
    means = points[first].mean(axis=0), points[~first].mean(axis=0)
    residuals = points - np.where(first[:, None], *means)
    widest = np.linalg.eigvalsh(residuals.T @ residuals / len(points))[-1]
    return float(np.linalg.norm(means[0] - means[1]) / np.sqrt(widest + 1e-30))
