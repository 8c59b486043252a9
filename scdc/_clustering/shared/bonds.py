"""Splitting a neighbour graph finely, and merging its clusters by the bonds between them.

Two clusters have two bonds, and the stronger counts. Few neighbour links cross a valley, so one is
the share of their links that run between them, over how far apart they lie for their width. In few
dimensions any boundary has few links, so the other is the height of the density between them.
The strongest bond is merged until none reaches `BOND_LIMIT`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from scdc._base.arrays import Array
from scdc._clustering.shared.graph import PLAIN_NEIGHBOURHOOD, communities
from scdc._clustering.shared.valley import valley_height

BOND_LIMIT = 0.014
# A valley this high, as a share of the lower peak, is a bond at the limit.
_VALLEY_LIMIT = 0.8


def merge_path(
    points: Array, graph: Any, k: int, labels: NDArray[np.intp], limit: float = BOND_LIMIT
) -> dict[int, tuple[float, NDArray[np.intp]]]:
    """Merge down to one cluster. Give the strongest bond and the labels at each number."""
    member = sparse.csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))))
    centred = points - points.mean(axis=0)
    links = (member @ graph @ member.T).toarray()
    totals = member @ np.column_stack([np.ones(len(labels)), (centred**2).sum(axis=1), centred])
    # A larger neighbourhood sends more links across any boundary.
    reach = np.sqrt(max(k / PLAIN_NEIGHBOURHOOD, 1))
    valleys, path = np.full(links.shape, np.nan), {}
    is_past_limit = False
    while len(links) > 1:
        bonds = _bonds(links, totals) / reach
        # A valley can be no stronger a bond than this, so until then it cannot decide.
        if not is_past_limit and bonds.max() < limit / _VALLEY_LIMIT:
            for a, b in np.argwhere(np.triu(np.isnan(valleys) & (links > 0), 1)):
                valleys[a, b] = valley_height(centred[labels == a], centred[labels == b])
            bonds = np.fmax(bonds, valleys * limit / _VALLEY_LIMIT)
        kept, absorbed = sorted(np.unravel_index(bonds.argmax(), bonds.shape))
        path[len(links)] = float(bonds[kept, absorbed]), labels
        is_past_limit |= bonds[kept, absorbed] < limit
        links[kept] += links[absorbed]
        links[:, kept] += links[:, absorbed]
        totals[kept] += totals[absorbed]
        valleys[kept] = valleys[:, kept] = np.nan
        links, valleys = (
            np.delete(np.delete(each, absorbed, 0), absorbed, 1) for each in (links, valleys)
        )
        totals = np.delete(totals, absorbed, 0)
        labels = np.where(labels == absorbed, kept, labels - (labels > absorbed))
    return path | {1: (0.0, labels)}


def _bonds(links: Array, totals: Array) -> Array:
    """`totals` has each cluster's size, sum of squared lengths, and sum of rows."""
    means = totals[:, 2:] / totals[:, :1]
    lengths = (means**2).sum(axis=1)
    least = 1e-12 * totals[:, 1].sum() / totals[:, 0].sum() or 1.0
    widths = np.maximum(totals[:, 1] / totals[:, 0] - lengths, least)
    gaps = np.maximum(lengths[:, None] + lengths - 2 * means @ means.T, 1e-9 * least)
    apart = np.sqrt(2 * gaps / (widths[:, None] + widths))
    degrees = links.sum(axis=1) + 1e-3
    # The small extra share orders the clusters that no link joins by how far apart they are.
    bonds = (links / np.sqrt(np.outer(degrees, degrees)) + 1e-4) / apart
    np.fill_diagonal(bonds, -1)
    return np.asarray(bonds)


def split_finely(graph: Any, at_least: int, resolution: float, seed: int) -> NDArray[np.intp]:
    """Raise Leiden's resolution until there are enough communities."""
    n = graph.shape[0]
    while n > 1 and resolution < 100 * n:
        labels = communities(graph, resolution, seed, iterations=1)
        if labels.max() + 1 >= at_least:
            return labels
        resolution *= 2
    return np.arange(n)
