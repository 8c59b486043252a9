"""get.blocks."""

import numpy as np
import pandas as pd
from anndata import AnnData

from scdc._base.checks import whole_number
from scdc._storage.compression import describe


def blocks(adata: AnnData, n_top: int | None = None, *, use_rep: str = "X_dc") -> pd.DataFrame:
    """List each block's or module's variables, from the highest weight down.

    Parameters
    ----------
    adata
        Data on which :func:`scdc.tl.dc_compress` was run.
    n_top
        How many variables to list for each block. By default all that have a weight in it.
    use_rep
        The embedding whose blocks to list.

    Returns
    -------
    A row for each block and variable: `block` (the coordinate, from 0), `rank` (from 1),
    `variable`, `weight` and `variance`. Blocks from a column of `var` also have their `name`.

    With a phylogeny each `variable` is a clade, named by its taxon and its most abundant tips, as
    in `"Prevotella (otu7 + 41)"`. Clades are ranked by their `share` of the coordinate's squared
    weights, since either sign counts, and have their number of tips in `n_tips`.

    Examples
    --------
    >>> adata = scdc.datasets.simulate(1)
    >>> scdc.tl.dc_compress(adata, q=2)
    >>> scdc.get.blocks(adata, 2)[["block", "rank"]].values.tolist()
    [[0, 1], [0, 2], [1, 1], [1, 2]]
    """
    description = describe(adata, use_rep)
    strength = "share" if "share" in description.weights else "weight"
    found = description.weights.sort_values(
        ["block", strength, "variance"], ascending=[True, False, False]
    )
    found.insert(1, "rank", found.groupby("block").cumcount() + 1)
    if description.block_names is not None:
        found.insert(1, "name", np.asarray(description.block_names, dtype=object)[found["block"]])
    if n_top is not None:
        found = found[found["rank"] <= whole_number("n_top", n_top)]
    return found.reset_index(drop=True)
