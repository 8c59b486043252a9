"""pl.blocks."""

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from scdc import get
from scdc._storage.compression import traits_of
from scdc._storage.keys import CompressionKeys
from scdc._storage.reading import require_stored
from scdc.pl._clades import draw_clades
from scdc.pl._colours import PALETTE
from scdc.pl._figure import SMALL, Drawn, canvas, finish, shortened

# Labels of blocks keep this share of the axis between them.
_LABEL_ROOM = 0.036


def blocks(
    adata: AnnData,
    *,
    use_rep: str = "X_dc",
    ax: Axes | None = None,
    show: bool | None = None,
    return_fig: bool = False,
) -> Drawn:
    """Plot the variables' variances and weights, block by block.

    With modules, each variable is shown in the one where its weight is strongest. With a
    phylogeny, the first components are shown by name of the clades that weigh most at either end.

    Parameters
    ----------
    adata
        Data on which :func:`scdc.tl.dc_compress` was run.
    use_rep
        The embedding.
    ax, show, return_fig
        As for :func:`embedding`.

    Returns
    -------
    As for :func:`embedding`.

    Examples
    --------
    >>> adata = scdc.datasets.simulate(4)
    >>> scdc.tl.dc_compress(adata)
    >>> ax = scdc.pl.blocks(adata, show=False)
    """
    keys = CompressionKeys.of_embedding(use_rep)
    record = require_stored(adata, keys.uns, "dc_compress")
    if "phylogeny" in record["params"]:
        axes = draw_clades(get.blocks(adata, use_rep=use_rep), ax)
        return finish(axes, was_given=ax is not None, show=show, return_fig=return_fig)
    block, weight, variance = (
        np.asarray(adata.var[key]) for key in (keys.block, keys.weight, keys.variance)
    )
    order = np.lexsort((-variance, -weight, block))
    order = order[block[order] >= 0]
    present, starts, sizes = np.unique(block[order], return_index=True, return_counts=True)
    names = record.get("block_names", range(record["params"]["q"]))

    with canvas(ax, (7.5, 4.2)) as axes:
        size = np.clip(60 / np.sqrt(len(order)), 1.5, 5)
        axes.plot(
            np.where(variance > 0, variance, np.nan)[order],
            ".",
            ms=size,
            color=PALETTE[0],
            rasterized=True,
            label="variance",
        )
        axes.set_yscale("log" if variance[order].any() else "linear")
        plain = FuncFormatter(lambda value, _: f"{value:g}")
        is_narrow = axes.get_ylim()[1] < 10 * axes.get_ylim()[0]
        axes.yaxis.set_major_formatter(plain)
        axes.yaxis.set_minor_formatter(plain if is_narrow else NullFormatter())
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        axes.set_xlabel("variables, by block and weight")
        axes.set_ylabel("variance (dots)", color=PALETTE[0])
        for start in starts[1:]:
            axes.axvline(start - 0.5, color="0.7", lw=0.6, zorder=0)

        right = axes.twinx()
        right.grid(False)
        # A gap at each edge keeps the blocks' lines apart.
        places = np.insert(np.arange(len(order), dtype=float), starts[1:], np.nan)
        right.plot(
            places,
            np.insert(weight[order], starts[1:], np.nan),
            color=PALETTE[5],
            lw=1.4,
            marker="_" if len(order) < 50 else "",
            label="weight",
        )
        right.ticklabel_format(axis="y", useOffset=False)
        right.set_ylabel("weight (line)", color=PALETTE[5])

        ticks: dict[float, str] = {}
        for s, middle in zip(present, starts + (sizes - 1) / 2, strict=True):
            if not ticks or middle - max(ticks) > _LABEL_ROOM * len(order):
                ticks[middle] = shortened(names[s])
        top = axes.secondary_xaxis("top")
        top.set_xticks(
            list(ticks),
            list(ticks.values()),
            fontsize=SMALL,
            rotation=90 * ("block_names" in record),
        )
        top.set_xlabel(traits_of(record).block_noun)
    return finish(axes, was_given=ax is not None, show=show, return_fig=return_fig)
