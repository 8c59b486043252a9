"""The clades at either end of each component, for pl.blocks."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from scdc.pl._colours import PALETTE
from scdc.pl._figure import SMALL, canvas, shortened

_COMPONENTS = 4
_AT_EACH_END = 4


def draw_clades(weights: pd.DataFrame, ax: Axes | None) -> Axes:
    """`weights` is the table of `get.blocks`."""
    shown = weights[(weights["block"] < _COMPONENTS) & (weights["weight"] != 0)]
    shown = shown.groupby(["block", shown["weight"] > 0]).head(_AT_EACH_END)
    shown = shown.sort_values(["block", "weight"], ascending=[True, False])
    block, weight = shown["block"].to_numpy(), shown["weight"].to_numpy()
    # An empty row parts the components.
    places = np.arange(len(shown)) + block
    with canvas(ax, (7, 1 + 0.17 * (len(shown) + _COMPONENTS))) as axes:
        axes.barh(places, weight, color=[PALETTE[5 if each > 0 else 0] for each in weight])
        axes.set_yticks(places, list(map(shortened, shown["variable"])), fontsize=SMALL)
        axes.tick_params(axis="y", length=0)
        axes.set_ylim(places.max() + 1, -1)
        axes.axvline(0, color="0.3", lw=0.6)
        for edge in places[1:][np.diff(block) > 0]:
            axes.axhline(edge - 1, color="0.7", lw=0.6)
        present = np.unique(block)
        right = axes.secondary_yaxis("right")
        right.set_ticks([places[block == s].mean() for s in present], list(map(str, present)))
        right.set_ylabel("component")
        axes.set_xlabel("weight of the clade")
    return axes
