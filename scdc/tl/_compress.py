"""dc_compress."""

from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.typing import NDArray

from scdc._checks import Seed, resolve_seed
from scdc._keys import FORMAT_VERSION, CompressionKeys
from scdc._messages import some_of, warn
from scdc._threads import using_threads
from scdc.tl._anndata import (
    Counts,
    require_free,
    require_writable,
    var_column,
    variable_mask,
    without_none,
    writable,
)

_DEPTH_SHARE = 0.95
_DEPTH_OBSERVATIONS = 200


def dc_compress(
    adata: AnnData,
    q: int | None = None,
    *,
    blocks: str | None = None,
    n_levels: int | None = None,
    layer: str | None = None,
    mask_var: Any = ...,
    key_added: str | None = None,
    random_state: Seed = 0,
    rng: Seed = None,
    n_jobs: int | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Compress each observation's counts to `q` coordinates, each a weighted sum over a block.

    The paper's blocks measure how much an observation counts, so on single-cell data they find
    sequencing depth. For cell types and microbial communities, pass `blocks="modules"`.

    Parameters
    ----------
    adata
        Counts, with observations as rows: dense, CSR or CSC; in memory, backed, or Dask.
    q
        The number of coordinates. By default 5, and 30 for modules, or as many as the data allow.
    blocks
        `"variance"` is the paper's method: variables sorted by falling variance, cut into `q`
        blocks. `"given"` is the same in column order. `"modules"` learns blocks of variables that
        rise and fall together. Any other name is a column of `var` that gives each variable's
        block. `None` is `"variance"`, with a warning if the result is mostly sequencing depth.
    n_levels
        The paper's K. By default the largest count plus one.
    layer
        The layer that holds the counts, if not `X`.
    mask_var
        A boolean column of `var`, or an array, that picks the variables to use. By default
        `highly_variable` if that column exists. `None` uses all.
    key_added
        As in `scanpy.pp.pca`: write `obsm[key]`, `varm[key]` and `uns[key]`, and
        `var[key + "_block"]` and `var[key + "_weight"]`.
    random_state, rng
        Two names for the seed. Only modules use it.
    n_jobs
        The number of threads. By default all cores. It does not change the result.
    copy
        Return a changed copy, and leave `adata` as it is.

    Returns
    -------
    `None`, or the copy. These keys are written:

    `obsm["X_dc"]`
        The coordinates, as float64.
    `var["dc_block"]`, `var["dc_weight"]`
        Each variable's coordinate, from 0, and its weight; −1 and 0 if it is not used.
        For modules, those of its strongest weight.
    `varm["dc_weights"]`
        For modules, every weight.
    `var["dc_variance"]`
        Each variable's variance; for modules, after normalising.
    `uns["dc"]`
        `params`, `format_version`, and `depth_r2`: the share of the coordinates' variance that
        the row totals explain.

    Examples
    --------
    >>> adata = scdc.datasets.simulate(1)
    >>> scdc.tl.dc_compress(adata, q=2)
    >>> adata.obsm["X_dc"].shape
    (100, 2)
    """
    from scdc._compression import paper
    from scdc._compression.depth import depth_r2

    require_writable(adata, copy)
    keys = CompressionKeys.named(key_added)
    require_free(adata, keys.uns, "dc_compress")
    resolve_seed(random_state, rng)
    counts = Counts.of(adata, layer)
    mask, stored_mask = variable_mask(adata, mask_var)
    groups = names = None
    if blocks not in (None, "variance", "given"):
        groups, names = _named_blocks(adata, blocks, mask, q)
        mask, q = groups >= 0, len(names)
    with using_threads(n_jobs), counts.naming_bad_values():
        found = paper.compress(
            counts.matrix,
            [q],
            by_variance=blocks != "given",
            groups=groups,
            n_levels=n_levels,
            mask=mask,
        )
    coordinates, block_map = found.coordinates[0], found.maps[0]
    depth = depth_r2(coordinates, found.survey.totals)
    if not found.survey.is_whole:
        warn(
            f"{counts.name} holds fractions, but the method is for whole counts. {counts.advice()}."
        )
    looks_sequenced = found.survey.is_sparse and adata.n_obs >= _DEPTH_OBSERVATIONS
    if blocks is None and looks_sequenced and depth > _DEPTH_SHARE:
        warn(
            f"Row totals explain {depth:.1%} of these coordinates, so clusters will follow "
            'sequencing depth. Use blocks="modules" for cell types, or pass blocks="variance" '
            "to keep the paper's method without this warning."
        )
    adata = writable(adata, copy)
    adata.obsm[keys.obsm] = coordinates
    adata.var[keys.block] = block_map.block
    adata.var[keys.weight] = block_map.weight
    adata.var[keys.variance] = found.variance
    params = without_none(
        q=block_map.n_blocks,
        blocks=blocks or "variance",
        n_levels=found.n_levels,
        layer=layer,
        mask_var=stored_mask,
    )
    adata.uns[keys.uns] = without_none(
        tool="dc_compress",
        format_version=FORMAT_VERSION,
        params=params,
        depth_r2=depth,
        block_names=names,
    )
    return adata if copy else None


def _named_blocks(
    adata: AnnData, column: str, mask: NDArray[np.bool_] | None, q: int | None
) -> tuple[NDArray[np.integer], list[str]]:
    """Number the blocks that a column of `var` names, with −1 for variables that are left out."""
    names = pd.Categorical(
        var_column(adata, column, "blocks", '"variance", "given", "modules" or ')
    )
    wanted = np.ones(len(names), bool) if mask is None else mask
    unnamed = wanted & names.isna()
    names = pd.Categorical.from_codes(
        np.where(wanted, names.codes, -1), names.categories
    ).remove_unused_categories()
    n_blocks = len(names.categories)
    if n_blocks == 0:
        raise ValueError(
            f"var[{column!r}] names no block for the variables in use. Fill it in, or pass another column."
        )
    if q is not None and q != n_blocks:
        raise ValueError(f"q={q}, but var[{column!r}] names {n_blocks} blocks. Leave q unset.")
    if unnamed.any():
        warn(
            f"{unnamed.sum()} variables have no value in var[{column!r}] and are left out: "
            f"{some_of(adata.var_names[unnamed])}. Fill in a name such as 'other' to keep them."
        )
    return names.codes.astype(np.intp), [str(name) for name in names.categories]
