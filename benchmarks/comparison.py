"""Running methods from counts to labels, and tabulating their scores and times."""

import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import anndata as ad
import pandas as pd
from common import print_table
from scores import scores

import scdc

Method = Callable[[ad.AnnData, int], Any]


def ours(adata: ad.AnnData, seed: int = 0, refine: bool | None = None, **options: Any) -> pd.Series:
    scdc.tl.dc_compress(adata, random_state=seed, **{"blocks": "modules"} | options)
    scdc.tl.dc_cluster(adata, random_state=seed, refine=refine)
    return adata.obs["dc_cluster"]


def compare(
    sets: Iterable[tuple[str, ad.AnnData]], methods: Mapping[str, Method], n_seeds: int
) -> pd.DataFrame:
    """Give the means over seeds, by set and method. Each run has a copy of its own."""
    rows = []
    for name, source in sets:
        for seed in range(n_seeds):
            for title, method in methods.items():
                adata, start = source.copy(), time.perf_counter()
                labels, taken = method(adata, seed), time.perf_counter() - start
                found = {} if labels is None else scores(source.obs["label"], labels)
                rows.append({"set": name, "method": title, **found, "Seconds": taken})
    return pd.DataFrame(rows).groupby(["set", "method"], sort=False).mean()


def warm_up(methods: Mapping[str, Method], n_cells: int = 12_000) -> None:
    """Let every method compile. scanpy changes its search for neighbours at some size."""
    for size in 500, n_cells:
        cells = scdc.datasets.atlas(size, n_genes=2500, depth=500, n_classes=2, n_batches=2)
        for method in methods.values():
            method(cells.copy(), 0)


def by_set(results: pd.DataFrame, measures: Mapping[str, int]) -> None:
    """Print a row for each set and a column for each method. `measures` gives the digits."""
    methods = list(results.index.unique("method"))
    tables = [results[measure].unstack(sort=False)[methods] for measure in measures]
    tables = [pd.concat([each, each.mean().to_frame("**mean**").T]) for each in tables]
    print_table(
        [", ".join(measures), *methods],
        (
            [
                name,
                *(
                    ", ".join(
                        f"{table.loc[name, method]:.{digits}f}"
                        for table, digits in zip(tables, measures.values(), strict=True)
                    )
                    for method in methods
                ),
            ]
            for name in tables[0].index
        ),
    )


def in_full(results: pd.DataFrame) -> None:
    digits = {"ARI": 3, "F1": 2, "Found": 0, "Clusters": 0, "Seconds": 1}
    print_table(
        ["Set", "Method", *digits],
        (
            [*names, *(f"{row[m]:.{d}f}" for m, d in digits.items())]
            for names, row in results.iterrows()
        ),
    )


def titled(name: str, adata: ad.AnnData) -> tuple[str, ad.AnnData]:
    return f"{name}: {adata.n_obs:,} cells, {adata.obs['label'].nunique()} types", adata
