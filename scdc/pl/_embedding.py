"""pl.embedding."""

from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Ellipse
from matplotlib.patheffects import withStroke

from scdc._storage.compression import compression_record, traits_of
from scdc._storage.outline import Outline, as_groups
from scdc._storage.reading import obs_column, require_embedding, stored
from scdc.pl._colours import group_colours, is_continuous
from scdc.pl._figure import SMALL, Drawn, canvas, colour_bar, finish, legend, shortened
from scdc.pl._within import coordinates_within, principal_axes

_MARKERS = "os^DvP<X>p"
_FEW_POINTS = 1000
_MOST_IN_LEGEND = 60
_MOST_ELLIPSES = 20
# The squared radius that holds 95% of a Gaussian in two dimensions.
_RADIUS_SQUARED = 5.991


def embedding(
    adata: AnnData,
    color: str | None = None,
    *,
    within: str | None = None,
    dimensions: tuple[int, int] | None = None,
    ellipses: bool | None = None,
    key: str = "dc_cluster",
    use_rep: str | None = None,
    ax: Axes | None = None,
    show: bool | None = None,
    return_fig: bool = False,
) -> Drawn:
    """Plot the coordinates, with the 95% ellipse of each fitted cluster.

    Parameters
    ----------
    adata
        Data on which :func:`scdc.tl.dc_compress` was run.
    color
        Any column of `obs`. By default the clusters, if there are any.
    within
        The path of a node of the cluster tree, such as `"3.1"`. Only its observations are shown,
        on the modules that were learnt to split it, which are read from the counts. A leaf is
        shown on those of its parent.
    dimensions
        Two coordinates, counted from 0. By default the first two; for modules, the plane in
        which the embedding varies most.
    ellipses
        Whether to draw the clusters' ellipses. By default yes, for up to 20 clusters. There are
        none `within` a node.
    key
        The clustering.
    use_rep
        The embedding. By default the one that was clustered.
    ax
        Axes to draw on.
    show
        Whether to show the figure. By default yes, unless `ax` or `return_fig` is given.
    return_fig
        Return the figure.

    Returns
    -------
    The figure if `return_fig` is set, and otherwise the axes, unless the plot is shown.

    Examples
    --------
    >>> adata = scdc.datasets.simulate(3)
    >>> scdc.tl.dc_compress(adata, q=2)
    >>> ax = scdc.pl.embedding(adata, "label", show=False)
    """
    fitted = stored(adata, key, "dc_cluster")
    clustered = fitted["params"]["use_rep"] if fitted else "X_dc"
    use_rep = use_rep or clustered
    record = compression_record(adata, use_rep)
    color = color or (key if key in adata.obs.columns else None)
    column = None if color is None else obs_column(adata, color)
    rows: Any = slice(None)
    if within is None:
        points = np.asarray(require_embedding(adata, use_rep), dtype=np.float64)
    elif use_rep != clustered:
        raise ValueError("within= draws on the node's own modules. Drop use_rep, or drop within.")
    else:
        outline = Outline.of(adata, key)
        node = outline.find(within)
        rows = outline.rows(node)
        points = coordinates_within(adata, key, {node: rows})[node]
        record = {name: entry for name, entry in record.items() if name != "block_names"}
    is_fitted_here = use_rep == clustered and within is None
    if fitted and not (is_fitted_here and fitted.get("map_id") == record.get("map_id")):
        fitted = None
    plane, names = _plane(points, dimensions, record)
    x, y = (points @ plane).T
    if points.shape[1] == 1:
        y = np.arange(len(x), dtype=np.float64)

    with canvas(ax, (6.8, 4.6)) as axes:
        style: dict[str, Any] = {
            "s": np.clip(20_000 / len(x), 0.5, 36),
            "linewidths": 0,
            "rasterized": len(x) > _FEW_POINTS,
        }
        if column is None:
            axes.scatter(x, y, **style)
        elif is_continuous(column):
            colour_bar(
                axes,
                axes.scatter(
                    x, y, c=column.to_numpy(float, na_value=np.nan)[rows], cmap="viridis", **style
                ),
                str(color),
            )
        else:
            _scatter_groups(axes, adata, str(color), rows, x, y, style)
        n_fitted = len(fitted.get("means", ())) if fitted and points.shape[1] > 1 else 0
        if n_fitted and (n_fitted <= _MOST_ELLIPSES if ellipses is None else ellipses):
            _draw_ellipses(axes, fitted, plane)
        if column is not None and color == key and not is_continuous(column):
            _name_groups(axes, as_groups(column)[rows], x, y)
        if within is not None:
            title = f"node {node.path}" if node.children else f"cluster {node.name}"
            axes.set_title(f"{shortened(title)}: {len(x):,} observations", fontsize=10)
        axes.set(xlabel=names[0], ylabel=names[1])
    return finish(axes, was_given=ax is not None, show=show, return_fig=return_fig)


def _plane(points: Any, dimensions: tuple[int, int] | None, record: Any) -> tuple[Any, list[str]]:
    """Give the matrix that takes the coordinates to the page, and the names of its axes."""
    q = points.shape[1]
    traits = traits_of(record)
    if q == 1:
        return np.array([[1.0, 0.0]]), ["coordinate 0", "observation"]
    if dimensions is None and traits.is_learnt and q > 2:
        return principal_axes(points)[:, :2], [
            f"{traits.block_noun}s, principal axis {s}" for s in (1, 2)
        ]
    chosen = list(dimensions or (0, 1))
    if len(chosen) != 2 or not all(0 <= s < q for s in chosen):
        raise ValueError(
            f"dimensions={dimensions!r} is not valid. Pass two numbers from 0 to {q - 1}."
        )
    names = record.get("block_names", [f"{traits.coordinate_noun} {s}" for s in range(q)])
    return np.eye(q)[:, chosen], [str(names[s]) for s in chosen]


def _scatter_groups(
    ax: Axes, adata: AnnData, key: str, rows: Any, x: Any, y: Any, style: dict[str, Any]
) -> None:
    groups = as_groups(obs_column(adata, key))
    colours, codes = group_colours(adata, key, groups), groups.codes[rows]
    present = np.unique(codes)
    # Where points can be told apart, their shape repeats their colour.
    markers = _MARKERS if len(x) <= _FEW_POINTS and len(present) <= _MOST_IN_LEGEND else "o"
    if len(markers) > 1:
        for code in present:
            ax.scatter(
                x[codes == code],
                y[codes == code],
                color=colours[code],
                marker=markers[code % len(markers)],
                **style,
            )
    else:
        order = np.random.default_rng(0).permutation(len(x))
        ax.scatter(x[order], y[order], c=colours[codes[order]], **style)
    if len(present) <= _MOST_IN_LEGEND:
        handles = [
            Line2D([], [], ls="", color=colours[code], marker=markers[code % len(markers)])
            for code in present
        ]
        legend(
            ax,
            handles,
            [groups.categories[code] if code >= 0 else "missing" for code in present],
            title=key,
        )


def _draw_ellipses(ax: Axes, fitted: Any, plane: Any) -> None:
    shapes = fitted.get("spreads", fitted.get("covariances"))
    for centre, shape in zip(fitted["means"] @ plane, shapes, strict=True):
        variances, axes = np.linalg.eigh(plane.T @ shape @ plane)
        width, height = 2 * np.sqrt(_RADIUS_SQUARED * variances.clip(0))
        angle = np.degrees(np.arctan2(axes[1, 0], axes[0, 0]))
        ax.add_patch(Ellipse(centre, width, height, angle=angle, fill=False, color="0.25", lw=0.7))
    ax.autoscale_view()


def _name_groups(ax: Axes, groups: pd.Categorical, x: Any, y: Any) -> None:
    """Where colours are too many to tell apart, write each name that has room, largest first."""
    by_group = pd.DataFrame({"x": x, "y": y}).groupby(groups, observed=True)
    centres = by_group.median().iloc[np.argsort(-by_group.size().to_numpy(), kind="stable")]
    if len(centres) <= 5:
        return
    ax.autoscale_view()
    reach = np.array([np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim())])
    halo = [withStroke(linewidth=2.5, foreground="white")]
    written: list[tuple[Any, Any]] = []
    for name, centre in zip(map(shortened, centres.index), centres.to_numpy(), strict=True):
        half = reach * [0.008 * (len(name) + 1), 0.0225]
        if all((np.abs(centre - other) > half + room).any() for other, room in written):
            written.append((centre, half))
            ax.text(
                centre[0],
                centre[1],
                name,
                ha="center",
                va="center",
                fontsize=SMALL + 1,
                path_effects=halo,
            )
