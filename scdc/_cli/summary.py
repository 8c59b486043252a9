"""The one-page picture of a run."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import scdc


def save_summary(
    adata: Any, truth: str | None, target: Path, *, with_ensemble: bool = False
) -> None:
    """Draw the clusters, how they were chosen, and what they are made of."""
    n_clusters = adata.obs["dc_cluster"].nunique()
    figure = Figure(
        figsize=(max(14, 0.9 * min(n_clusters, 30)), 15 if with_ensemble else 10),
        layout="constrained",
    )
    # A subfigure each, so that one panel's long labels do not squeeze its neighbours.
    panels: Any = figure.subfigures(3 if with_ensemble else 2, 2, hspace=0.03, wspace=0.03)
    axes = [panel.subplots() for panel in panels.flat]
    scdc.pl.embedding(adata, ax=axes[0])
    scdc.pl.selection(adata, ax=axes[1])
    if truth is None:
        scdc.pl.blocks(adata, ax=axes[2])
    else:
        scdc.pl.crosstab(adata, truth, ax=axes[2])
    scdc.pl.profiles(adata, ax=axes[3])
    if with_ensemble:
        scdc.pl.ensemble(adata, truth, ax=axes[4])
        scdc.pl.cooccurrence(adata, truth, ax=axes[5])
    figure.savefig(target, dpi=120)
