"""Growing the tree round by round, and taking new rows down it."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from scdc._base.arrays import Array, Indices, Mask
from scdc._base.sampling import sample_rows
from scdc._base.threads import map_in_order, serial_blas
from scdc._clustering.shared.result import largest_first
from scdc._clustering.shared.transfer import falls_short
from scdc._maps.space import Space
from scdc._passes.chosen_rows import RowSource
from scdc._tree.node import Split, learn_split
from scdc._tree.splits import LEAST_ROWS
from scdc._tree.table import row_totals
from scdc._tree.walk import node_coordinates

_NODE_ROWS = 8000
_LEAST_NODE_ROWS = 500


@dataclass
class Descent:
    """Where rows are on their way down: the members of each node that they have reached."""

    members: dict[str, Indices]
    certainty: Array
    is_between: Mask
    splits: dict[str, Split] = field(default_factory=dict)

    @classmethod
    def start(cls, labels: Indices, uncertainty: Array | None) -> Self:
        """Begin at the clusters of the first round."""
        certainty = np.ones(len(labels)) if uncertainty is None else 1 - uncertainty
        members = {str(g): np.flatnonzero(labels == g) for g in np.unique(labels)}
        return cls(members, certainty, np.zeros(len(labels), bool))

    def hand_down(
        self, path: str, split: Split, children: Indices, uncertainty: Array
    ) -> list[str]:
        rows = self.members.pop(path)
        self.splits[path] = split
        self.certainty[rows] *= 1 - uncertainty
        new = {f"{path}.{child}": rows[children == child] for child in np.unique(children)}
        self.members |= new
        return list(new)


@dataclass(frozen=True)
class Grower:
    """The data of a tree. Rows that are not `usable` follow it, but do not shape it."""

    source: RowSource
    space: Space
    allowed: Mask
    usable: Mask
    batches: Indices | None
    seed: int

    @serial_blas
    def grow(self, descent: Descent, rounds: int | None) -> None:
        """Split the leaves until none splits. A round reads the matrix twice."""
        paths, done = list(descent.members), 0
        while paths and done != rounds:
            done += 1
            splits = self._learn({path: descent.members[path] for path in paths}, done + 1)
            paths = []
            for path, (children, uncertainty, _) in self._assigned(splits, descent).items():
                children, order = largest_first(children, len(splits[path].shares))
                # A child that wins no row cannot be a leaf.
                if children.any():
                    split = splits[path].reordered(order[: children.max() + 1])
                    paths += descent.hand_down(path, split, children, uncertainty)

    @serial_blas
    def walk(self, descent: Descent, splits: Mapping[str, Split]) -> None:
        """Take rows down splits that were learnt before. A round reads the matrix once."""
        while reached := {path: splits[path] for path in descent.members if path in splits}:
            for path, (children, doubt, is_between) in self._assigned(reached, descent).items():
                descent.is_between[descent.members[path]] |= is_between
                descent.hand_down(path, reached[path], children, doubt)

    def _assigned(
        self, splits: Mapping[str, Split], descent: Descent
    ) -> dict[str, tuple[Indices, Array, Mask]]:
        if not splits:
            return {}
        paths, nodes = list(splits), list(splits.values())
        members = [descent.members[path] for path in paths]
        coordinates = node_coordinates(self.source, self.space.n_features, nodes, members)

        def assign(node: int) -> tuple[Indices, Array, Mask]:
            batches = None if self.batches is None else self.batches[members[node]]
            points = nodes[node].corrected(coordinates[node].astype(float), batches)
            children, uncertainty = nodes[node].assign(points)
            is_between = falls_short(nodes[node].means, nodes[node].covariance, points, children)
            return children, uncertainty, is_between

        return dict(zip(paths, map_in_order(assign, range(len(paths))), strict=True))

    def _learn(self, members: Mapping[str, Indices], number: int) -> dict[str, Split]:
        usable = {path: rows[self.usable[rows]] for path, rows in members.items()}
        usable = {path: rows for path, rows in usable.items() if len(rows) >= LEAST_ROWS}
        if not usable:
            return {}
        size = _sample_size([len(rows) for rows in usable.values()], self.source.at_once)
        seeds = {path: zlib.crc32(f"{self.seed} {path}".encode()) for path in usable}
        drawn = {
            path: rows[sample_rows(len(rows), size, seeds[path])] for path, rows in usable.items()
        }
        everyone = np.sort(np.concatenate(list(drawn.values())))
        taken = self.source.take(everyone)

        def learn(path: str) -> Split | None:
            rows = taken[np.searchsorted(everyone, drawn[path])]
            totals = row_totals(rows)
            kept = totals > 0
            batches = None if self.batches is None else self.batches[drawn[path][kept]]
            return learn_split(
                rows[kept], totals[kept], self.space.are_counts, self.allowed, batches, seeds[path]
            )

        # The largest go first, so that no thread is left with one at the end.
        paths = sorted(drawn, key=lambda path: -len(drawn[path]))
        learnt = map_in_order(learn, paths, task=f"Round {number}", small_results=True)
        return {path: split for path, split in zip(paths, learnt, strict=True) if split}


def _sample_size(sizes: list[int], in_all: int) -> int:
    """Give the most rows that a node may draw, if all together should draw `in_all`."""
    caps = np.arange(_LEAST_NODE_ROWS, _NODE_ROWS + 1, 100)
    fits = np.minimum(np.array(sizes)[:, None], caps).sum(axis=0) <= in_all
    return int(caps[fits].max(initial=_LEAST_NODE_ROWS))
