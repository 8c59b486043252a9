"""The neighbour graph of a sample of rows, and its Leiden communities."""

from typing import Any

import numpy as np
from graspologic_native import leiden_csr
from numpy.typing import NDArray
from scipy import sparse

from scdc._base.arrays import Array
from scdc._base.jit import kernel
from scdc._base.neighbours import nearest_neighbours

_NEIGHBOURS = (5, 25)
PLAIN_NEIGHBOURHOOD = 15


def neighbourhood_size(n: int, d: int, *, is_sample: bool) -> int:
    """Grow with n, so that more rows do not show more clusters.

    In few dimensions a small neighbourhood tears. In a sample a large one outgrows a rare type.
    """
    size = max(0.7 * n**0.5, min(n / 4, 40 / d, PLAIN_NEIGHBOURHOOD))
    return min(n // 2 + 1, PLAIN_NEIGHBOURHOOD if is_sample else round(np.clip(size, *_NEIGHBOURS)))


def neighbour_graph(points: Array, k: int) -> Any:
    """Link each row to its nearest, weighted by the Jaccard overlap of their neighbourhoods."""
    n = len(points)
    neighbours = nearest_neighbours(points, k)
    links = _overlaps(neighbours).ravel(), neighbours[:, 1:].ravel(), np.arange(n + 1) * (k - 1)
    graph = sparse.csr_array(links, shape=(n, n))
    graph.sort_indices()
    return graph.maximum(graph.T).tocsr()


def communities(graph: Any, resolution: float, seed: int, iterations: int = 2) -> NDArray[np.intp]:
    n = graph.shape[0]
    arrays = graph.indptr.astype(np.int64), graph.indices.astype(np.int32), graph.data
    _, found = leiden_csr(*arrays, n, resolution=resolution, iterations=iterations, seed=seed + 1)
    return np.unique([found[row] for row in range(n)], return_inverse=True)[1]


@kernel
def _overlaps(neighbours: NDArray[np.int32]) -> Array:
    n, k = neighbours.shape
    marked_by, overlaps = np.full(n, -1), np.empty((n, k - 1))
    for i in range(n):
        for other in neighbours[i]:
            marked_by[other] = i
        for place in range(1, k):
            shared = 0
            for other in neighbours[neighbours[i, place]]:
                shared += marked_by[other] == i
            overlaps[i, place - 1] = shared / (2 * k - shared)
    return overlaps
