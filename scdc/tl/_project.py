"""dc_project."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.typing import NDArray

from scdc._base.messages import some_of, warn
from scdc._base.threads import using_threads
from scdc._storage.compression import Compression
from scdc._storage.counts import Counts
from scdc._storage.keys import CompressionKeys
from scdc._storage.reading import stored
from scdc._storage.writing import as_labels, require_writable, writable, write_column, write_labels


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

    require_writable(adata, copy)
    if not isinstance(reference, AnnData):
        raise TypeError("reference must be an AnnData. Open a saved one with anndata.read_h5ad.")
    keys = CompressionKeys.of_embedding(use_rep)
    compression = Compression.read(reference, use_rep)
    compression.require_whole()
    record = compression.record
    counts = Counts.of(adata, layer)
    if adata.n_obs == 0:
        raise ValueError("There are no observations to project. Check any filtering.")
    source = _match(adata, reference, compression.parts.block >= 0, min_overlap)
    compression = compression.matched(source)
    known = None if (source >= 0).all() else source >= 0
    with using_threads(n_jobs), counts.naming_bad_values():
        coordinates, survey = compression.restore().apply(counts.matrix, known, counts)
        labelled = {
            key: _label(reference, key, coordinates)
            for key in _clusterings(reference, use_rep, record)
        }

    adata = writable(adata, copy)
    own = deepcopy(dict(record)) | {"depth_r2": depth_r2(coordinates, survey.totals)}
    compression.write(adata, keys, coordinates, **own)
    for key, (labels, uncertainty, outlier) in labelled.items():
        shared = {key: deepcopy(reference.uns[key])}
        if f"{key}_colors" in reference.uns and len(reference.uns[f"{key}_colors"]) == len(
            labels.categories
        ):
            shared[f"{key}_colors"] = list(reference.uns[f"{key}_colors"])
        write_labels(adata, key, labels)
        write_column(adata, f"{key}_uncertainty", uncertainty)
        write_column(adata, f"{key}_outlier", outlier)
        adata.uns.update(shared)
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


def _clusterings(reference: AnnData, use_rep: str, record: Mapping[str, Any]) -> list[str]:
    keys = []
    for key in reference.uns:
        fitted = stored(reference, key, "dc_cluster")
        if fitted is None or fitted["params"]["use_rep"] != use_rep:
            continue
        if fitted.get("map_id") == record["map_id"]:
            keys.append(key)
        else:
            warn(
                f"The reference's {key!r} is from an earlier compression, so it is not projected. "
                "Run scdc.tl.dc_cluster on the reference again."
            )
    return keys


def _label(
    reference: AnnData, key: str, coordinates: NDArray[np.float64]
) -> tuple[pd.Categorical, Any, Any]:
    from scdc._clustering.shared import transfer

    fitted = reference.uns[key]
    use_rep = fitted["params"]["use_rep"]
    members = np.asarray(reference.obsm[use_rep]) if use_rep in reference.obsm else coordinates[:0]
    own = (
        transfer.assign(fitted, members, fitted["n_labels"])[0]
        if len(members)
        else np.zeros(0, np.intp)
    )
    labels, uncertainty = transfer.assign(fitted, coordinates, fitted["n_labels"])
    return (
        as_labels(labels, _names(reference, key, own)),
        uncertainty,
        transfer.far_from_all(fitted, coordinates, members, own),
    )


def _names(reference: AnnData, key: str, fitted_labels: NDArray[np.intp]) -> list[str]:
    """Name each cluster as the reference does, since users rename and merge clusters in obs."""
    names = [str(g) for g in range(reference.uns[key]["n_labels"])]
    if key in reference.obs.columns and len(fitted_labels):
        given = pd.Series(np.asarray(reference.obs[key], dtype=object))
        if not given.isin(names).all():
            for g, own in given.dropna().groupby(fitted_labels[given.notna()]):
                names[g] = str(own.mode().iloc[0])
    return names
