"""get.separation."""

import numpy as np
import pandas as pd
from anndata import AnnData

from scdc._storage.reading import obs_column, require_embedding


def separation(
    adata: AnnData, groupby: str = "dc_cluster", *, use_rep: str = "X_dc"
) -> pd.DataFrame:
    """Measure how well each block or module tells each two clusters apart.

    The measure is the paper's δ: the difference of the means over the root of the summed variances.

    Parameters
    ----------
    adata
        Data with an embedding.
    groupby
        The column of `obs` with the groups.
    use_rep
        The embedding.

    Returns
    -------
    A row for each `cluster`, `other` cluster and `block`, with its `separation`, which is positive
    where `cluster` is higher. Each pair's strongest block comes first.

    Examples
    --------
    >>> adata = scdc.datasets.simulate(1)
    >>> scdc.tl.dc_compress(adata, q=2)
    >>> scdc.get.separation(adata, "label")["separation"].abs().min() > 3
    np.True_
    """
    coordinates = pd.DataFrame(np.asarray(require_embedding(adata, use_rep)))
    grouped = coordinates.groupby(pd.Categorical(obs_column(adata, groupby)), observed=True)
    means, variances = grouped.mean(), grouped.var().fillna(0).to_numpy()
    first, second = np.triu_indices(len(means), 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        deltas = (means.to_numpy()[first] - means.to_numpy()[second]) / np.sqrt(
            variances[first] + variances[second]
        )
    order = np.argsort(-np.abs(deltas), axis=1, kind="stable")
    q = coordinates.shape[1]
    return pd.DataFrame(
        {
            "cluster": means.index[first.repeat(q)],
            "other": means.index[second.repeat(q)],
            "block": order.ravel(),
            "separation": np.take_along_axis(deltas, order, axis=1).ravel(),
        }
    )
