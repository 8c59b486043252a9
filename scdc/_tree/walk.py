"""Giving rows the coordinates of their nodes, for any number of nodes in one pass."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scdc._base.arrays import Array, Indices, Table
from scdc._passes.chosen_rows import Rows, RowSource
from scdc._tree import kernels
from scdc._tree.node import Split
from scdc._tree.table import row_scales, row_totals

# The weights are padded to whole vectors.
_VECTOR = 8


@dataclass(frozen=True)
class _Weigher:
    """Several nodes' weights side by side, and each row's node."""

    node_of: NDArray[np.int32]
    places: NDArray[np.uint16]
    weights: Table
    targets: Array

    def __call__(self, numbers: Indices, rows: Rows) -> Table:
        nodes = self.node_of[numbers].astype(np.int64)
        scales = row_scales(row_totals(rows), self.targets[nodes])
        sums = np.empty((len(rows), self.weights.shape[2]), np.float32)
        kernels.weigh_rows(*rows.arrays, nodes, self.places, self.weights, scales, sums)
        return sums


def node_coordinates(
    source: RowSource, n_features: int, splits: Sequence[Split], members: Sequence[Indices]
) -> list[Table]:
    """Give the coordinates of each node's sorted `members`. No row may be in two nodes.

    A feature of −1 is one that the data lack. It counts as average.
    """
    width = max(len(split.features) for split in splits)
    q = -(-max(split.weights.shape[1] for split in splits) // _VECTOR) * _VECTOR
    node_of = np.full(source.matrix.shape[0], -1, np.int32)
    places = np.full((len(splits), n_features), width, np.uint16)
    weights = np.zeros((len(splits), width, q), np.float32)
    for node, (split, own) in enumerate(zip(splits, members, strict=True)):
        node_of[own] = node
        present = np.flatnonzero(split.features >= 0)
        places[node, split.features[present]] = present
        weights[node, : len(split.features), : split.weights.shape[1]] = split.weights
    rows = np.flatnonzero(node_of >= 0)
    sums = np.empty((len(rows), q), np.float32)
    weigher = _Weigher(node_of, places, weights, np.array([split.target for split in splits]))
    for band, part in source.map(rows, weigher):
        sums[band] = part
    return [
        sums[np.searchsorted(rows, own), : split.weights.shape[1]] - _offset(split)
        for split, own in zip(splits, members, strict=True)
    ]


def _offset(split: Split) -> Any:
    return np.einsum("i,ij->j", split.centre * (split.features >= 0), split.weights)
