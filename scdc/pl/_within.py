"""Observations on the modules of one node of the tree."""

from collections.abc import Mapping

import numpy as np
from anndata import AnnData

from scdc._base.arrays import Array, Indices
from scdc._storage.outline import Node
from scdc._storage.reading import require_embedding, stored


def coordinates_within(adata: AnnData, key: str, rows: Mapping[Node, Indices]) -> dict[Node, Array]:
    """Give the coordinates of each node's sorted rows."""
    fitted = stored(adata, key, "dc_cluster")
    points = np.asarray(require_embedding(adata, fitted["params"]["use_rep"] if fitted else "X_dc"))
    return {node: points[own].astype(np.float64) for node, own in rows.items()}


def principal_axes(points: Array) -> Array:
    """Give the directions in which the points vary, widest first, as columns."""
    sample = points[:: len(points) // 20_000 + 1]
    centred = sample - sample.mean(axis=0)
    return np.linalg.eigh(centred.T @ centred)[1][:, ::-1]
