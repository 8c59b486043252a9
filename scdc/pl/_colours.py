"""Colours for the groups in a column of obs, shared with scanpy through `uns`."""

from collections.abc import Sequence
from itertools import cycle, islice
from typing import Any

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
        colours = distinct_colours(count)
        if not adata.is_view:
            adata.uns[f"{key}_colors"] = colours
    return to_rgba_array([*colours, _MISSING])


def distinct_colours(count: int, taken: Sequence[str] = ()) -> list[str]:
    """Use up the palette, then add whichever colour is furthest from all those before it."""
    colours = [colour for colour in PALETTE if colour not in taken][:count]
    if len(colours) == count:
        return colours
    grid = np.indices((16, 16, 16)).reshape(3, -1).T / 15
    points = _as_seen(grid)
    is_visible = (points[:, 0] > 0.35) & (points[:, 0] < 0.88)
    is_visible &= np.hypot(points[:, 1], points[:, 2]) < 0.21
    grid, points = grid[is_visible], points[is_visible]
    used = _as_seen(to_rgba_array([*colours, *taken, _MISSING])[:, :3])
    gaps = np.min([((points - each) ** 2).sum(axis=1) for each in used], axis=0)
    further = []
    for _ in range(min(count - len(colours), len(grid))):
        best = gaps.argmax()
        further.append(to_hex(grid[best]))
        gaps = np.minimum(gaps, ((points - points[best]) ** 2).sum(axis=1))
    return list(islice(cycle(colours + further), count))


def _as_seen(rgb: NDArray[Any]) -> NDArray[Any]:
    """Go to about Ottosson's Oklab, in which distance is perceived difference."""
    cones = [[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.63]]
    axes = [[0.2105, 0.7936, -0.0041], [1.978, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]]
    return np.cbrt(rgb**2.2 @ np.transpose(cones)) @ np.transpose(axes)
