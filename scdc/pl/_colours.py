"""Colours for the groups in a column of obs, shared with scanpy through `uns`."""

from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.colors import to_hex, to_rgba_array
from numpy.typing import NDArray

# Okabe and Ito's colours, then some of Paul Tol's: both sets are made for colour-blind readers.
PALETTE = (
    "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#332288", "#f0e442",
    "#882255", "#555555", "#999933", "#99ddff", "#ffaabb", "#117733", "#aa4499", "#44bb99",
    "#ee8866", "#bbcc33", "#663333", "#77aadd",
)  # fmt: skip
_MISSING = "#d3d3d3"


def is_continuous(column: pd.Series) -> bool:
    return bool(pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column))


def group_colours(adata: AnnData, key: str, groups: pd.Categorical) -> NDArray[Any]:
    """Give an RGBA row for each category, and a last one that the code of a missing value picks."""
    count = len(groups.categories)
    colours = list(adata.uns.get(f"{key}_colors", []))[:count]
    if len(colours) < count:
        # Steps of the golden ratio keep neighbouring numbers far apart in lightness.
        extra = mpl.colormaps["viridis"](np.arange(max(count - len(PALETTE), 0)) * 0.618 % 1)
        colours = [*PALETTE, *map(to_hex, extra)][:count]
        if not adata.is_view:
            adata.uns[f"{key}_colors"] = colours
    return to_rgba_array([*colours, _MISSING])
