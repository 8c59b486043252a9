"""pl.ensemble."""

from typing import Any

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from scdc._base.agreement import adjusted_rand_index
from scdc._storage.outline import as_groups
from scdc._storage.reading import obs_column
from scdc.get._cooccurrence import partitions
from scdc.pl._colours import group_colours
from scdc.pl._figure import SMALL, Drawn, canvas, finish, legend

_HALF_WIDTH = 0.06
_GAPS = 0.2
# Flows of a smaller share of the observations would be thinner than a hair.
_THINNEST = 3e-4


def ensemble(
    adata: AnnData,
    truth: str | None = None,
    *,
    key: str = "dc_ensemble",
    ax: Axes | None = None,
    show: bool | None = None,
    return_fig: bool = False,
) -> Drawn:
    """Plot how the clusters flow from one q to the next.

    Parameters
    ----------
    adata
        Data on which :func:`scdc.tl.dc_ensemble` was run.
    truth
        A column of `obs` with known groups. It colours the flows, and its ARI is written under
        each q. By default the consensus colours them.
    key
        The ensemble.
    ax, show, return_fig
        As for :func:`embedding`.

    Returns
    -------
    As for :func:`embedding`.

    Examples
    --------
    >>> adata = scdc.datasets.simulate(3)
    >>> scdc.tl.dc_ensemble(adata, [2, 3, 4])
    >>> ax = scdc.pl.ensemble(adata, "label", show=False)
    """
    labels = partitions(adata, key)
    name = truth or key
    groups = as_groups(obs_column(adata, name))
    colours = group_colours(adata, name, groups)
    # Renumber each partition from the top of the page, so that few flows cross.
    position = groups.codes.astype(float)
    for column in labels.T:
        column[:] = np.argsort(
            np.argsort(np.bincount(column, position) / np.bincount(column).clip(1), kind="stable")
        )[column]
        position = column + groups.codes / (2 * len(colours))
    tops = [_tops(np.bincount(column) / len(column)) for column in labels.T]

    with canvas(ax, (max(5, 2.5 + 0.7 * labels.shape[1]), 4.6)) as axes:
        for x, (column, top) in enumerate(zip(labels.T, tops, strict=True)):
            axes.bar(
                x, np.bincount(column) / len(column), 2 * _HALF_WIDTH, top, color="0.2", zorder=3
            )
            if x:
                _draw_flows(
                    axes,
                    x,
                    np.column_stack([labels[:, x - 1], column, groups.codes]),
                    tops[x - 1],
                    top,
                    colours,
                )
        ticks = [f"q = {q}" for q in adata.uns[key]["params"]["qs"]]
        if truth is not None:
            ticks = [
                f"{tick}\nARI {adjusted_rand_index(groups, column):.2f}"
                for tick, column in zip(ticks, labels.T, strict=True)
            ]
        axes.set_xticks(range(len(ticks)), ticks, fontsize=SMALL)
        axes.set(yticks=[], ylim=(1.01 + _GAPS, -0.01), ylabel="clusters, as tall as their size")
        axes.spines[:].set_visible(False)
        legend(
            axes,
            [Patch(color=colour) for colour in colours[:-1]],
            list(groups.categories),
            title=name,
        )
    return finish(axes, was_given=ax is not None, show=show, return_fig=return_fig)


def _tops(shares: Any) -> Any:
    gaps = np.linspace(0, _GAPS, len(shares)) if len(shares) > 1 else _GAPS / 2
    return np.cumsum(shares) - shares + gaps


def _draw_flows(ax: Axes, x: int, rows: Any, left_tops: Any, right_tops: Any, colours: Any) -> None:
    """`rows` has each observation's cluster on the left, on the right, and its colour."""
    flows, counts = np.unique(rows, axis=0, return_counts=True)
    along = np.linspace(0, 1, 30)
    eased = along * along * (3 - 2 * along)
    places = x - 1 + _HALF_WIDTH + along * (1 - 2 * _HALF_WIDTH)
    left, right = left_tops.copy(), right_tops.copy()
    for (source, target, group), share in zip(flows, counts / len(rows), strict=True):
        if share >= _THINNEST:
            edge = left[source] + (right[target] - left[source]) * eased
            ax.fill_between(places, edge, edge + share, color=colours[group], alpha=0.75, lw=0)
        left[source] += share
        right[target] += share
