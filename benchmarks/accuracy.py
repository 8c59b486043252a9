"""Accuracy on labelled data, beside scanpy's usual pipeline.

    python benchmarks/accuracy.py [FOLDER]

FOLDER holds .h5ad files with raw counts and obs["label"]. Names that start with "micro_" are
microbiome sets, and are left out of the means.
"""

import argparse
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import anndata as ad
import numpy as np
import pandas as pd
from common import DATA, print_table
from peers import scanpy_leiden, scanpy_pca
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score, normalized_mutual_info_score

import scdc

BOND_LIMITS = (0.007, 0.01, 0.014, 0.02, 0.028)


def ours(adata: ad.AnnData, blocks: str, seed: int) -> pd.Series:
    scdc.tl.dc_compress(adata, blocks=blocks, random_state=seed)
    scdc.tl.dc_cluster(adata, random_state=seed)
    return adata.obs["dc_cluster"]


def runs(source: ad.AnnData, seed: int) -> Iterator[tuple[str, np.ndarray, float]]:
    """Yield each method's name, labels and seconds."""
    for name, blocks in ("the paper's method", "variance"), ("modules", "modules"):
        adata, start = source.copy(), time.perf_counter()
        yield name, ours(adata, blocks, seed), time.perf_counter() - start
    adata, start = source.copy(), time.perf_counter()
    scanpy_pca(adata, seed)
    shared, start = time.perf_counter() - start, time.perf_counter()
    labels = KMeans(source.obs["label"].nunique(), n_init=10, random_state=seed).fit_predict(
        adata.obsm["X_pca"]
    )
    yield "PCA, k-means at the true G", labels, shared + time.perf_counter() - start
    start = time.perf_counter()
    scanpy_leiden(adata, seed)
    yield "scanpy", adata.obs["leiden"], shared + time.perf_counter() - start


def halves(source: ad.AnnData, seed: int) -> dict[str, float]:
    """Fit on one half of the rows, project the other, and score both."""
    first, second = np.array_split(np.random.default_rng(seed).permutation(source.n_obs), 2)
    reference, new = source[first].copy(), source[second].copy()
    ours(reference, "modules", seed)
    scdc.tl.dc_project(new, reference)
    return {
        "fitted half": adjusted_rand_score(reference.obs["label"], reference.obs["dc_cluster"]),
        "projected half": adjusted_rand_score(new.obs["label"], new.obs["dc_cluster"]),
        "flagged as far": new.obs["dc_cluster_outlier"].mean(),
    }


def by_bond_limit(source: ad.AnnData, seed: int) -> dict[float, float]:
    """Score modes at other values of the constant that decides the number of clusters."""
    adata = scdc.tl.dc_compress(source, blocks="modules", random_state=seed, copy=True)
    scores = {}
    for limit in BOND_LIMITS:
        with patch("scdc._clustering.modes.BOND_LIMIT", limit):
            scdc.tl.dc_cluster(adata, random_state=seed)
        scores[limit] = adjusted_rand_score(adata.obs["label"], adata.obs["dc_cluster"])
    return scores


def leave_one_out(scores: pd.DataFrame) -> None:
    scores = scores[~scores.index.str.startswith("micro_")]
    if len(scores) > 1:
        print_table(
            ["Bond limit", *map(str, scores)], [["Mean ARI", *scores.mean().map("{:.3f}".format)]]
        )
        left_out = [scores.loc[name, scores.drop(name).mean().idxmax()] for name in scores.index]
        print(f"\nWith each set left out of choosing the limit: {np.mean(left_out):.3f}.")


def show(title: str, table: pd.DataFrame, digits: int) -> None:
    cells = [name for name in table.index if not name.startswith("micro_")]
    table = pd.concat(
        [table.loc[cells], table.loc[cells].mean().to_frame("**mean**").T, table.drop(cells)]
    )
    print_table(
        [title, *table],
        ([name, *(f"{value:.{digits}f}" for value in row)] for name, row in table.iterrows()),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=DATA / "labelled")
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    rows, projected, limits, true_counts = [], [], [], {}
    for path in sorted(options.folder.glob("*.h5ad")):
        source = ad.read_h5ad(path)
        source.X = source.X.astype(np.float32)
        if not rows:
            list(runs(source, 0))
        truth = source.obs["label"]
        true_counts[path.stem] = truth.nunique()
        for seed in range(options.seeds):
            for name, labels, taken in runs(source, seed):
                scores = (
                    adjusted_rand_score(truth, labels),
                    normalized_mutual_info_score(truth, labels),
                )
                rows.append([path.stem, name, *scores, len(set(labels)), taken])
            projected.append({"set": path.stem} | halves(source, seed))
            limits.append({"set": path.stem} | by_bond_limit(source, seed))
    if not rows:
        parser.error(f"{options.folder} holds no .h5ad file")
    results = pd.DataFrame(rows, columns=["set", "method", "ARI", "NMI", "Clusters", "Seconds"])
    for measure, digits in ("ARI", 3), ("NMI", 2), ("Clusters", 1), ("Seconds", 2):
        table = results.pivot_table(measure, "set", "method", sort=False)
        show(
            measure,
            table.assign(labels=pd.Series(true_counts)) if measure == "Clusters" else table,
            digits,
        )
    show("Projection, ARI", pd.DataFrame(projected).groupby("set").mean(), 3)
    leave_one_out(pd.DataFrame(limits).groupby("set").mean())


if __name__ == "__main__":
    main()
