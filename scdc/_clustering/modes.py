"""Split the neighbour graph finely, then merge what no valley in the density separates.

Two clusters have two bonds, and the stronger counts. Few neighbour links cross a valley, so one is
the share of their links that run between them, over how far apart they lie for their width. In few
dimensions any boundary has few links, so the other is the height of the density between them.
The strongest bond is merged until none reaches `BOND_LIMIT`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from scdc._clustering.classifier import fit_classifier, spreads
from scdc._clustering.graph import (
    PLAIN_NEIGHBOURHOOD,
    communities,
    neighbour_graph,
    neighbourhood_size,
    sample_rows,
)
from scdc._clustering.mixture.parameters import Mixture
from scdc._clustering.patches import Array
from scdc._clustering.result import Clustering, largest_first
from scdc._clustering.valley import valley_height
from scdc._threads import serial_blas

BOND_LIMIT = 0.014
# A valley this high, as a share of the lower peak, is a bond at the limit.
_VALLEY_LIMIT = 0.8
_SAMPLE_ROWS = 5000
_RESOLUTION = 1.5
# With fewer distinct rows than this, the repeats are the structure.
_FEW_DISTINCT = 30


@serial_blas
def find_modes(points: Array, candidates: Sequence[int] | None, seed: int) -> Clustering:
    """Choose the number of clusters, or take the nearest of the `candidates`."""
    sample = points[sample_rows(len(points), _SAMPLE_ROWS, seed)]
    # Copies of a row would be each other's only neighbours.
    distinct = sample[np.sort(np.unique(sample.view(f"V{sample[0].nbytes}"), return_index=True)[1])]
    if candidates and candidates[0] > len(distinct):
        raise ValueError(
            f"n_clusters={candidates[0]} is more than the {len(distinct)} distinct rows that "
            "modes works on. Pass a smaller number."
        )
    if candidates or len(distinct) >= _FEW_DISTINCT:
        sample = distinct
    k = neighbourhood_size(*sample.shape, is_sample=len(points) > _SAMPLE_ROWS)
    graph = neighbour_graph(sample, k) if len(sample) > 1 else sparse.csr_array((1, 1))
    path = merge_path(
        sample, graph, k, split_finely(graph, candidates[0] if candidates else 1, _RESOLUTION, seed)
    )
    n_clusters = next(g for g, (bond, _) in path.items() if bond < BOND_LIMIT)
    if candidates:
        n_clusters = min((g for g in candidates if g in path), key=lambda g: abs(g - n_clusters))
    score, sample_labels = path[n_clusters]

    mixture = fit_classifier(sample, sample_labels)
    labels, uncertainty = mixture.assign(points)
    own_spreads = spreads(sample, sample_labels)
    kept = np.flatnonzero(np.bincount(labels))
    if len(kept) < n_clusters:
        if candidates:
            mixture = _around_members(sample, sample_labels, mixture)
        else:
            mixture, own_spreads, n_clusters = mixture.reordered(kept), own_spreads[kept], len(kept)
            mixture.weights[:] /= mixture.weights.sum()
        labels, uncertainty = mixture.assign(points)
    labels, order = largest_first(labels, n_clusters)
    selection = [(g, "modes", bond) for g, (bond, _) in sorted(path.items())]
    fitted = vars(mixture.reordered(order)) | {"spreads": own_spreads[order]}
    return Clustering(labels, n_clusters, "modes", score, selection, fitted, uncertainty)


def merge_path(
    points: Array, graph: Any, k: int, labels: NDArray[np.intp]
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
        if not is_past_limit and bonds.max() < BOND_LIMIT / _VALLEY_LIMIT:
            for a, b in np.argwhere(np.triu(np.isnan(valleys) & (links > 0), 1)):
                valleys[a, b] = valley_height(centred[labels == a], centred[labels == b])
            bonds = np.fmax(bonds, valleys * BOND_LIMIT / _VALLEY_LIMIT)
        kept, absorbed = sorted(np.unravel_index(bonds.argmax(), bonds.shape))
        path[len(links)] = float(bonds[kept, absorbed]), labels
        is_past_limit |= bonds[kept, absorbed] < BOND_LIMIT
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


def _around_members(points: Array, labels: NDArray[np.intp], fitted: Mixture) -> Mixture:
    """Centre equal spheres on each cluster's most central row, so that none can end up empty."""
    gaps = ((points - fitted.means[labels]) ** 2).sum(axis=1)
    n_clusters, d = fitted.means.shape
    centres = points[[np.where(labels == g, gaps, np.inf).argmin() for g in range(n_clusters)]]
    sphere = np.eye(d) * np.einsum("gjj->", fitted.covariances) / (n_clusters * d)
    return Mixture(
        np.full(n_clusters, 1 / n_clusters), centres, np.tile(sphere, (n_clusters, 1, 1))
    )
