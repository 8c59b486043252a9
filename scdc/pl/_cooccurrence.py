"""pl.cooccurrence."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_hex, to_rgba_array
from matplotlib.patches import Patch

from scdc import get
from scdc._base.checks import whole_number
from scdc._base.sampling import sample_rows
from scdc._storage.outline import as_groups
from scdc._storage.reading import obs_column
from scdc.pl._colours import distinct_colours, group_colours, is_continuous
from scdc.pl._figure import SMALL, Drawn, canvas, finish, label_ticks, legend

_MOST_NAMED = 50
_MOST_IN_LEGEND = 30
_BAR = 0.035
_TREE = 0.13


def cooccurrence(
    adata: AnnData,
    color: str | Sequence[str] | None = None,
    *,
    key: str = "dc_ensemble",
    max_obs: int = 1000,
    ax: Axes | None = None,
    show: bool | None = None,
    return_fig: bool = False,
) -> Drawn:
    """Plot the ensemble's co-occurrence as a heatmap, ordered by its average-linkage dendrogram.

    Parameters
    ----------
    adata
        Data on which :func:`scdc.tl.dc_ensemble` was run.
    color
        Columns of `obs` to show as colour bars. By default the consensus. A column whose
        colours repeat those of an earlier one is given others.
    key
        The ensemble.
    max_obs
        Of more observations than this, a random sample is drawn, and the plot says so.
    ax, show, return_fig
        As for :func:`embedding`.

    Returns
    -------
    As for :func:`embedding`.

    Examples
    --------
    >>> adata = scdc.datasets.simulate(3)
    >>> scdc.tl.dc_ensemble(adata, [2, 3, 4])
    >>> ax = scdc.pl.cooccurrence(adata, color=["dc_ensemble", "label"], show=False)
    """
    from scipy.cluster.hierarchy import average, leaves_list
    from scipy.spatial.distance import squareform

    n = min(adata.n_obs, whole_number("max_obs", max_obs, least=2))
    rows = sample_rows(adata.n_obs, n, 0)
    shares = get.cooccurrence(adata, rows, key=key).to_numpy()
    names = [key] if color is None else [color] if isinstance(color, str) else list(color)
    columns = {name: obs_column(adata, name) for name in names}
    tree = average(squareform(1 - shares))
    order = leaves_list(tree)
    rows = rows[order]

    with canvas(ax, (8.2, 7.4)) as axes:
        image = axes.imshow(
            shares[np.ix_(order, order)],
            cmap="Blues",
            vmin=0,
            vmax=1,
            aspect="auto",
            interpolation="nearest",
        )
        axes.set(xticks=[], yticks=[])
        if n <= _MOST_NAMED:
            label_ticks(axes.yaxis, adata.obs_names[rows], fontsize=SMALL - 2)
        if n < adata.n_obs:
            axes.set_ylabel(f"{n:,} of {adata.n_obs:,} observations, drawn at random")
        entries: list[tuple[Any, str]] = []
        taken: list[str] = []
        for place, (name, column) in enumerate(columns.items()):
            bar = axes.inset_axes((0, 1.008 + place * _BAR, 1, _BAR - 0.006))
            entries += _draw_bar(bar, adata, name, column, rows, taken)
        if entries:
            legend(axes, *zip(*entries, strict=True), ncols=1 + (len(entries) - 1) // 36)
        _draw_tree(axes.inset_axes((0, 1.008 + len(columns) * _BAR, 1, _TREE)), tree, order)
        scale = axes.figure.colorbar(
            image, cax=axes.inset_axes((0.25, -0.045, 0.5, 0.025)), orientation="horizontal"
        )
        scale.set_label("share of partitions that put the two together", fontsize=SMALL + 1)
        scale.ax.tick_params(labelsize=SMALL)
    return finish(axes, was_given=ax is not None, show=show, return_fig=return_fig)


def _draw_bar(
    ax: Axes, adata: AnnData, name: str, column: Any, rows: Any, taken: list[str]
) -> list[tuple[Any, str]]:
    """Draw one colour bar, and give its entries for the legend. Its colours join those `taken`."""
    if is_continuous(column):
        values = column.to_numpy(float, na_value=np.nan)[rows]
        image: Any = ax.imshow(values[None], cmap="viridis", aspect="auto", interpolation="nearest")
        ends = image.get_clim()
        entries = [(Patch(color=image.cmap(image.norm(end))), f"{end:.4g}") for end in ends]
    else:
        groups = as_groups(column)
        colours, codes = group_colours(adata, name, groups), groups.codes[rows]
        own = [to_hex(colour) for colour in colours[:-1]]
        # The bars share one legend, in which a colour must have one meaning.
        if len({*own, *taken}) < len(own) + len(taken):
            own = distinct_colours(len(own), taken)
            colours[:-1] = to_rgba_array(own)
        taken += own
        ax.imshow(colours[codes][None], aspect="auto", interpolation="nearest")
        entries = [
            (Patch(color=colours[code]), groups.categories[code] if code >= 0 else "missing")
            for code in np.unique(codes)
        ]
    ax.grid(False)
    ax.set_xticks([])
    label_ticks(ax.yaxis, [name])
    return [(Patch(visible=False), f"{name}:"), *entries] if len(entries) <= _MOST_IN_LEGEND else []


def _draw_tree(ax: Axes, tree: Any, order: Any) -> None:
    # SciPy's dendrogram recurses, and ties make this tree as deep as it has leaves.
    places, heights, lines = np.argsort(order).tolist(), [0.0] * len(order), []
    for first, second, height, _ in tree:
        a, b = int(first), int(second)
        lines.append(
            [
                (places[a], heights[a]),
                (places[a], height),
                (places[b], height),
                (places[b], heights[b]),
            ]
        )
        places.append((places[a] + places[b]) / 2)
        heights.append(height)
    ax.add_collection(LineCollection(lines, colors="0.2", linewidths=0.8))
    ax.set(xlim=(-0.5, len(order) - 0.5), ylim=(0, 1.04 * max(max(heights), 0.01)))
    ax.set_axis_off()
