"""From the tools' arguments to a compression, with the warnings that its result calls for."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.typing import NDArray

from scdc._messages import some_of, warn
from scdc.tl._anndata import Counts, var_column, variable_mask, without_none

_DEPTH_SHARE = 0.95
_DEPTH_OBSERVATIONS = 200


@dataclass(frozen=True)
class Compressed:
    """A map, coordinates and their depth share for each q, and what is common to all."""

    maps: list[Any]
    coordinates: list[NDArray[np.float64]]
    depth_r2: list[float]
    variance: NDArray[np.float64]
    params: dict[str, Any]
    block_names: list[str] | None


def compress_counts(
    adata: AnnData,
    qs: Sequence[int | None],
    *,
    blocks: str | None,
    n_levels: int | None,
    layer: str | None,
    mask_var: Any,
    normalize: bool | None,
    seed: int,
) -> Compressed:
    from scdc._compression.depth import depth_r2

    if not isinstance(blocks, str | None):
        raise TypeError("blocks must be a name. Put each variable's block in a column of var.")
    if blocks == "modules" and n_levels is not None:
        raise ValueError("n_levels is for the paper's blocks, not for modules. Drop it.")
    if blocks != "modules" and normalize is not None:
        raise ValueError('normalize is for blocks="modules". Pass that, or drop it.')
    counts = Counts.of(adata, layer)
    mask, stored_mask = variable_mask(adata, mask_var)
    params = without_none(blocks=blocks or "variance", layer=layer, mask_var=stored_mask)
    groups = names = None
    if blocks is not None and blocks not in ("variance", "given", "modules"):
        groups, names = _named_blocks(adata, blocks, mask, qs[0])
        mask, qs = groups >= 0, [len(names)]

    found: Any
    with counts.naming_bad_values():
        if blocks == "modules":
            from scdc._compression import modules

            found = modules.compress(counts.matrix, qs, mask=mask, normalize=normalize, seed=seed)
            params |= without_none(normalize=normalize, random_state=seed)
        else:
            from scdc._compression import paper

            found = paper.compress(
                counts.matrix,
                qs,
                by_variance=blocks != "given",
                groups=groups,
                n_levels=n_levels,
                mask=mask,
            )
            # A file cannot hold a larger integer.
            params["n_levels"] = found.n_levels if found.n_levels < 2**63 else float(found.n_levels)

    survey = found.survey
    depths = [depth_r2(coordinates, survey.totals) for coordinates in found.coordinates]
    if blocks == "modules" and not survey.totals.all():
        empty = adata.obs_names[survey.totals == 0]
        warn(
            f"{len(empty)} observations have no counts: {some_of(empty)}. Their coordinates are 0 "
            "and their labels will mean nothing, so filter them out."
        )
    if blocks != "modules" and not survey.is_whole:
        counts.warn_of_fractions()
    looks_sequenced = survey.is_sparse and adata.n_obs >= _DEPTH_OBSERVATIONS
    if blocks is None and looks_sequenced and max(depths) > _DEPTH_SHARE:
        warn(
            f"Row totals explain {max(depths):.1%} of these coordinates, so clusters will follow "
            'sequencing depth. Use blocks="modules" for cell types, or pass blocks="variance" '
            "to keep the paper's method without this warning."
        )
    return Compressed(found.maps, found.coordinates, depths, found.variance, params, names)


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
            f"var[{column!r}] names no block for the variables in use. "
            "Fill it in, or pass another column."
        )
    if q is not None and q != n_blocks:
        raise ValueError(f"q={q}, but var[{column!r}] names {n_blocks} blocks. Leave q unset.")
    if unnamed.any():
        warn(
            f"{unnamed.sum()} variables have no value in var[{column!r}] and are left out: "
            f"{some_of(adata.var_names[unnamed])}. Fill in a name such as 'other' to keep them."
        )
    return names.codes.astype(np.intp), [str(name) for name in names.categories]
