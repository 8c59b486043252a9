"""One split of the tree: a node's own modules, and the rule that gives its rows to its children."""

from dataclasses import dataclass, replace

import numpy as np

from scdc._base.arrays import Array, Indices, Mask, Table
from scdc._clustering.mixture.parameters import Mixture
from scdc._clustering.shared.classifier import fit_classifier
from scdc._passes.chosen_rows import Rows
from scdc._tree.batches import onto_children, take_out_batches
from scdc._tree.directions import find_directions
from scdc._tree.evidence import Markers
from scdc._tree.splits import LEAST_ROWS, Splitter
from scdc._tree.table import node_table

# A node has at most this many coordinates that part one child from the rest.
MARKER_COORDINATES = 12


@dataclass(frozen=True)
class Split:
    """A node's coordinates are `(log1p(scaled features) − centre) @ weights`.

    Rows are scaled to `target`; if that is 0 they are used as they are. The children are Gaussians
    with one `covariance`.
    """

    features: Indices
    target: float
    centre: Table
    weights: Table
    shares: Array
    means: Array
    covariance: Array
    separation: float
    evidence: float

    def assign(self, coordinates: Array) -> tuple[Indices, Array]:
        """Give each row's child, and the probability that it is another."""
        covariances = np.tile(self.covariance, (len(self.shares), 1, 1))
        mixture = Mixture(self.shares, self.means, covariances)
        return mixture.assign(coordinates)

    def corrected(self, coordinates: Array, batches: Indices | None) -> Array:
        """Shift each batch of these rows onto the children."""
        if batches is None:
            return coordinates
        return onto_children(coordinates, batches, self.shares, self.means, self.covariance)

    def reordered(self, order: Indices) -> "Split":
        return replace(self, shares=self.shares[order], means=self.means[order])


def learn_split(
    rows: Rows, totals: Array, are_counts: bool, allowed: Mask, batches: Indices | None, seed: int
) -> Split | None:
    """Learn modules from these rows, and split them if the evidence allows."""
    if len(rows) < LEAST_ROWS:
        return None
    table = node_table(rows, totals, are_counts, allowed, batches)
    if table is None:
        return None
    values = table.values
    rng = np.random.default_rng(seed)
    if batches is not None:
        take_out_batches(table, batches, rng)
    weights = find_directions(values, table.noise, rng)
    points = (values @ weights).astype(np.float64)
    if not points.any():
        return None
    splitter = Splitter(values, points, seed)
    labels = splitter.split()
    if not labels.any():
        return None

    # Components hardly see a rare child, so the smallest get a coordinate each, of their markers.
    smallest = np.argsort(np.bincount(labels), kind="stable")[
        : min(labels.max(), MARKER_COORDINATES)
    ]
    markers, scores = (
        each.T
        for each in Markers(values, np.arange(len(values))).of_groups(labels == smallest[:, None])
    )
    lengths = np.linalg.norm(markers, axis=0) + 1e-30
    size = np.linalg.norm(weights[:, 0]) / lengths
    weights, points = np.hstack([weights, markers * size]), np.hstack([points, scores * size])
    children = fit_classifier(points, labels)[0]
    return Split(
        table.features,
        table.target,
        table.means,
        table.before_depth(weights),
        children.weights,
        children.means,
        children.covariances[0],
        float(min(each.separation for each in splitter.evidence)),
        float(min(each.log_ratio for each in splitter.evidence)),
    )
