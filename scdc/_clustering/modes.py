"""Split the neighbour graph finely, then merge what no valley in the density separates."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from scdc._base.arrays import Array
from scdc._base.sampling import sample_rows
from scdc._base.threads import serial_blas
from scdc._clustering.mixture.parameters import Mixture
from scdc._clustering.shared.bonds import BOND_LIMIT, merge_path, split_finely
from scdc._clustering.shared.classifier import fit_classifier
from scdc._clustering.shared.graph import (
    neighbour_graph,
    neighbourhood_size,
)
from scdc._clustering.shared.options import Options
from scdc._clustering.shared.result import Clustering, largest_first
from scdc._clustering.shared.small_groups import small_groups

_SAMPLE_ROWS = 5000
_RESOLUTION = 1.5
# With fewer distinct rows than this, the repeats are the structure.
_FEW_DISTINCT = 30


@serial_blas
def find_modes(points: Array, candidates: Sequence[int], options: Options) -> Clustering:
    """Choose the number of clusters, or take the nearest of the `candidates`."""
    seed = options.seed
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
    if (finer := small_groups(sample, path[n_clusters][1], seed)) is not None:
        n_clusters = int(finer.max()) + 1
        beyond = {g: step for g, step in path.items() if g > n_clusters}
        path = beyond | merge_path(sample, graph, k, finer)
    if candidates:
        n_clusters = min((g for g in candidates if g in path), key=lambda g: abs(g - n_clusters))
    score, sample_labels = path[n_clusters]

    mixture, own_spreads = fit_classifier(sample, sample_labels)
    labels, uncertainty = mixture.assign(points)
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


def _around_members(points: Array, labels: NDArray[np.intp], fitted: Mixture) -> Mixture:
    """Centre equal spheres on each cluster's most central row, so that none can end up empty."""
    gaps = ((points - fitted.means[labels]) ** 2).sum(axis=1)
    n_clusters, d = fitted.means.shape
    centres = points[[np.where(labels == g, gaps, np.inf).argmin() for g in range(n_clusters)]]
    sphere = np.eye(d) * np.einsum("gjj->", fitted.covariances) / (n_clusters * d)
    return Mixture(
        np.full(n_clusters, 1 / n_clusters), centres, np.tile(sphere, (n_clusters, 1, 1))
    )
