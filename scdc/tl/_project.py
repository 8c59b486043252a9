"""dc_project."""

from copy import deepcopy

import numpy as np
from anndata import AnnData
from numpy.typing import NDArray

from scdc._base.messages import some_of, warn
from scdc._base.threads import using_threads
from scdc._storage.compression import Compression
from scdc._storage.counts import Counts
from scdc._storage.keys import CompressionKeys
from scdc._storage.writing import require_writable, writable


def dc_project(
    adata: AnnData,
    reference: AnnData,
    *,
    layer: str | None = None,
    use_rep: str = "X_dc",
    min_overlap: float = 0.5,
    n_jobs: int | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Give new observations a reference's coordinates and labels, without fitting anything.

    Parameters
    ----------
    adata
        The new counts. Variables are matched by name, in any order. Missing ones count as zero.
    reference
        Data on which :func:`dc_compress` was run, and perhaps :func:`dc_cluster`. Its matrix is
        not needed.
    layer
        The layer of `adata` that holds the counts, if not `X`.
    use_rep
        The reference's embedding.
    min_overlap
        The least share of the variables used by the reference that `adata` must have.
    n_jobs
        The number of threads. By default all cores.
    copy
        Return a changed copy, and leave `adata` as it is.

    Returns
    -------
    `None`, or the copy. The keys of :func:`dc_compress` are written, and for each clustering of
    the reference's embedding those of :func:`dc_cluster`, with one more:

    `obs["dc_cluster_outlier"]`
        True where an observation is far from every reference cluster. It still gets a label.
        Distance is measured in the embedding, so a new type that resembles a known one can pass.

    Examples
    --------
    >>> reference, new = scdc.datasets.simulate(1, rng=1), scdc.datasets.simulate(1, rng=2)
    >>> scdc.tl.dc_compress(reference)
    >>> scdc.tl.dc_cluster(reference)
    >>> scdc.tl.dc_project(new, reference)
    >>> new.obs["dc_cluster"].value_counts().tolist()
    [50, 50]
    """
    from scdc._maps.depth import depth_r2
    from scdc._storage.tree_counts import TreeCounts
    from scdc.tl._descend import clusterings_of, project_clusters

    require_writable(adata, copy)
    if not isinstance(reference, AnnData):
        raise TypeError("reference must be an AnnData. Open a saved one with anndata.read_h5ad.")
    keys = CompressionKeys.of_embedding(use_rep)
    compression = Compression.read(reference, use_rep)
    compression.require_whole()
    counts = Counts.of(adata, layer)
    if adata.n_obs == 0:
        raise ValueError("There are no observations to project. Check any filtering.")
    source = _match(adata, reference, compression.parts.block >= 0, min_overlap)
    compression = compression.matched(source)
    known = None if (source >= 0).all() else source >= 0
    with using_threads(n_jobs), counts.naming_bad_values():
        fitted = compression.restore()
        coordinates, survey = fitted.apply(counts.matrix, known, counts)
        space = fitted.space(survey.reading)
        # The walk holds no rows, unless they are stored in parts. Then their totals bound them.
        per_row = min(float(survey.totals.mean()), adata.n_vars)
        on_tree = TreeCounts.of(counts.matrix, survey, space, None, per_row) if space else None
        clusterings = [
            project_clusters(reference, key, coordinates, adata.var_names, on_tree)
            for key in clusterings_of(reference, use_rep, compression.record)
        ]

    adata, compression = writable(adata, copy), compression.applied(survey.reading)
    own = deepcopy(dict(compression.record)) | {"depth_r2": depth_r2(coordinates, survey.totals)}
    compression.write(adata, keys, coordinates, **own)
    for each in clusterings:
        each.write(adata, reference)
    return adata if copy else None


def _match(
    adata: AnnData, reference: AnnData, is_used: NDArray[np.bool_], min_overlap: float
) -> NDArray[np.intp]:
    """Give each variable's place in the reference, or −1."""
    used = reference.var_names[is_used]
    if adata.var_names.equals(reference.var_names):
        return np.arange(adata.n_vars)
    for side, names in ("new data", adata.var_names), ("reference", reference.var_names):
        if not names.is_unique:
            raise ValueError(
                f"Variable names repeat in the {side}: {some_of(names[names.duplicated()])}. "
                "Call .var_names_make_unique() on it."
            )
    missing = reference.var_names[
        reference.var_names.isin(used) & ~reference.var_names.isin(adata.var_names)
    ]
    if len(used) - len(missing) < max(min_overlap * len(used), 1):
        raise ValueError(
            f"Only {len(used) - len(missing)} of the {len(used)} variables that the reference uses "
            f"are in the new data. The reference has {some_of(missing)}; the new data have "
            f"{some_of(adata.var_names)}. Give both the same kind of name, or lower min_overlap."
        )
    if len(missing):
        warn(
            f"{len(missing)} of the {len(used)} variables that the reference uses are missing, "
            f"and count as zero: {some_of(missing)}."
        )
    return np.asarray(reference.var_names.get_indexer(adata.var_names))
