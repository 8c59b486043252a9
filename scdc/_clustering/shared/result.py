"""What every clustering method returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Clustering:
    """Labels from 0, largest cluster first.

    `selection` has a (number of clusters, model, score) for each candidate. `fitted` holds what is
    needed to label new rows, by the names under which it is stored.
    """

    labels: NDArray[np.intp]
    n_clusters: int
    model: str
    score: float
    selection: list[tuple[int, str, float]]
    fitted: dict[str, Any]
    uncertainty: NDArray[np.float64] | None = None


def largest_first(
    labels: NDArray[np.integer], n_clusters: int
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Renumber by falling size, then first appearance. Return new labels and the old numbers."""
    first = np.full(n_clusters, len(labels))
    np.minimum.at(first, labels, np.arange(len(labels)))
    order = np.lexsort((first, -np.bincount(labels, minlength=n_clusters)))
    return np.argsort(order)[labels], order
