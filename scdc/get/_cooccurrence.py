"""get.cooccurrence."""

from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.typing import NDArray

from scdc._base.messages import some_of
from scdc._storage.keys import MissingResultError
from scdc._storage.reading import require_stored

# 800 MB of float64.
_MOST_UNASKED = 10_000


def cooccurrence(adata: AnnData, obs: Any = None, *, key: str = "dc_ensemble") -> pd.DataFrame:
    """Give the share of the ensemble's partitions that put each two observations together.

    Parameters
    ----------
    adata
        Data on which :func:`scdc.tl.dc_ensemble` was run.
    obs
        Names, positions, a slice or a boolean mask. By default all, if there are 10,000 or fewer.
    key
        The ensemble's name.

    Returns
    -------
    A square table, labelled by the observations' names.

    Examples
    --------
    >>> adata = scdc.datasets.simulate(1)
    >>> scdc.tl.dc_ensemble(adata, [2, 3])
    >>> scdc.get.cooccurrence(adata, ["obs0", "obs1", "obs2"]).shape
    (3, 3)
    """
    from scdc._clustering import consensus

    labels = partitions(adata, key)
    if obs is None and adata.n_obs > _MOST_UNASKED:
        raise ValueError(
            f"The co-occurrence of {adata.n_obs:,} observations would take "
            f"{adata.n_obs**2 * 8 / 1e9:.1f} GB. Pass a subset as obs."
        )
    rows = _positions(adata, slice(None) if obs is None else obs)
    names = adata.obs_names[rows]
    return pd.DataFrame(
        consensus.cooccurrence(labels[rows]), index=names, columns=names, copy=False
    )


def partitions(adata: AnnData, key: str) -> NDArray[np.intp]:
    """Give the ensemble's labels as numbers, with a column for each q."""
    qs = require_stored(adata, key, "dc_ensemble")["params"]["qs"]
    if key not in adata.obsm:
        raise MissingResultError(f"There is no obsm[{key!r}]. Run scdc.tl.dc_ensemble again.")
    return np.column_stack([pd.Categorical(adata.obsm[key][f"q{q}"]).codes for q in qs]).astype(
        np.intp
    )


def _positions(adata: AnnData, obs: Any) -> NDArray[np.intp]:
    chosen = obs if isinstance(obs, slice) else np.atleast_1d(obs)
    if isinstance(chosen, slice) or chosen.dtype.kind in "biu":
        return np.arange(adata.n_obs)[chosen]
    rows = adata.obs_names.get_indexer_for(chosen)
    if (rows < 0).any():
        unknown = chosen[~np.isin(chosen, adata.obs_names)]
        raise MissingResultError(
            f"No such observations: {some_of(unknown)}. Pass names from obs_names."
        )
    return np.asarray(rows)
