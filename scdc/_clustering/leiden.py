"""Leiden communities at a given resolution, or in a given number."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scdc._base.arrays import Array
from scdc._base.sampling import sample_rows
from scdc._base.threads import serial_blas
from scdc._clustering.shared.bonds import merge_path, split_finely
from scdc._clustering.shared.classifier import fit_classifier
from scdc._clustering.shared.graph import communities, neighbour_graph, neighbourhood_size
from scdc._clustering.shared.options import Options
from scdc._clustering.shared.result import Clustering, largest_first

_SAMPLE_ROWS = 20_000


@serial_blas
def find_communities(points: Array, candidates: Sequence[int], options: Options) -> Clustering:
    resolution, seed = options.resolution or 1.0, options.seed
    rows = sample_rows(len(points), _SAMPLE_ROWS, seed)
    sample = points[rows]
    k = neighbourhood_size(*sample.shape, is_sample=len(rows) < len(points))
    graph = neighbour_graph(sample, k)
    found = communities(graph, resolution, seed)
    if candidates and found.max() + 1 not in candidates:
        wanted = min(candidates, key=lambda g: abs(g - found.max() - 1))
        found = merge_path(sample, graph, k, split_finely(graph, wanted, resolution, seed))[wanted][
            1
        ]
    n_clusters, score = int(found.max()) + 1, _modularity(graph, found)

    mixture, spreads = fit_classifier(sample, found)
    labels = found if len(rows) == len(points) else mixture.assign(points)[0]
    labels[rows] = found
    labels, order = largest_first(labels, n_clusters)
    fitted = vars(mixture.reordered(order)) | {"spreads": spreads[order]}
    return Clustering(labels, n_clusters, "leiden", score, [(n_clusters, "leiden", score)], fitted)


def _modularity(graph: Any, labels: NDArray[np.intp]) -> float:
    links, total = graph.tocoo(), graph.sum()
    inside = links.data[labels[links.row] == labels[links.col]].sum()
    return float(inside / total - ((np.bincount(labels[links.row], links.data) / total) ** 2).sum())
