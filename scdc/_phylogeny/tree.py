"""A tree as flat arrays, so that no depth is too great for it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scdc._base.arrays import Array, Indices


@dataclass(frozen=True)
class Tree:
    """Nodes in post-order: a clade is a run of nodes that ends with its root.

    The last node's parent is the number of nodes. `lengths` are those of the branches above.
    """

    parents: Indices
    lengths: Array

    def __len__(self) -> int:
        return len(self.parents)

    @cached_property
    def firsts(self) -> Indices:
        """The first node of each clade's run."""
        firsts = list(range(len(self) + 1))
        for node, parent in enumerate(self.parents.tolist()):
            if firsts[node] < firsts[parent]:
                firsts[parent] = firsts[node]
        return np.array(firsts[:-1], np.intp)

    def count(self, nodes: Indices) -> Indices:
        """Count how many of the `nodes` each clade holds."""
        running = np.concatenate([[0], np.cumsum(np.bincount(nodes, minlength=len(self)))])
        return np.asarray(running[1:] - running[self.firsts])

    def down_from_root(self, values: Array) -> Array:
        """Add up the nodes' values along the path from the root to each node."""
        steps = np.zeros((len(self) + 1, *values.shape[1:]))
        np.add.at(steps, self.firsts, values)
        steps[1:] -= values
        return np.cumsum(steps[:-1], axis=0)

    def pruned(self, tips: Indices) -> tuple["Tree", Indices]:
        """Keep these tips, and join the branches that then have no fork between them.

        Also give the tips' new numbers.
        """
        n = len(self)
        is_alive = self.count(tips) > 0
        is_kept = is_alive & (np.bincount(self.parents[is_alive], minlength=n + 1)[:n] != 1)
        kept = np.flatnonzero(is_kept)
        # In post-order, a node with one living child comes straight after it among the living.
        new = np.cumsum(is_kept) - 1
        lengths = np.bincount(new[is_alive], self.lengths[is_alive]).astype(np.float64)
        tops = np.zeros(len(kept), np.intp)
        np.maximum.at(tops, new[is_alive], np.flatnonzero(is_alive))
        # What lies above the last fork holds every read, and so tells no rows apart.
        lengths[-1] = 0
        return Tree(np.append(new, len(kept))[self.parents[tops]], lengths), new[tips]
