"""Modules from counts to labels: speed and memory beside scanpy, and what must not move them.

python benchmarks/modules.py
"""

import warnings

import anndata as ad
import numpy as np
import pandas as pd
from common import DATA, extra_memory, generated_cells, print_table, seconds
from peers import scanpy_leiden, scanpy_pca
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

import scdc


def ours(adata: ad.AnnData) -> pd.Series:
    scdc.tl.dc_compress(adata, blocks="modules")
    scdc.tl.dc_cluster(adata)
    return adata.obs["dc_cluster"]


def theirs(adata: ad.AnnData) -> pd.Series:
    scanpy_pca(adata)
    scanpy_leiden(adata)
    return adata.obs["leiden"]


def thinned(adata: ad.AnnData, shares: np.ndarray) -> ad.AnnData:
    counts = sparse.csr_matrix(adata.X, copy=True)
    counts.data = np.random.default_rng(0).binomial(
        counts.data.astype(int), shares.repeat(np.diff(counts.indptr))
    )
    return ad.AnnData(counts, obs=adata.obs[["label"]].copy())


def speed(cells: ad.AnnData) -> None:
    theirs(cells[:10_000].copy())
    rows = []
    for n in 3000, 10_000, 100_000:
        mine, other = cells[:n].copy(), cells[:n].copy()
        taken = [seconds(lambda mine=mine: ours(mine))]
        fresh = ad.AnnData(mine.X)
        memory = [extra_memory(lambda fresh=fresh: ours(fresh))]
        memory.append(
            extra_memory(
                lambda other=other, taken=taken: taken.append(
                    seconds(lambda: theirs(other), 1, warm=False)
                )
            )
        )
        scores = [
            adjusted_rand_score(mine.obs["label"], labels)
            for labels in (mine.obs["dc_cluster"], other.obs["leiden"])
        ]
        rows.append(
            [
                f"{n:,}",
                f"{taken[0]:.2f} s, {taken[1]:.1f} s",
                f"{taken[1] / taken[0]:.1f}",
                f"{memory[0] / 1e6:.0f} MB, {memory[1] / 1e6:.0f} MB",
                f"{scores[0]:.2f}, {scores[1]:.2f}",
            ]
        )
    print_table(["Cells", "Time: modules, scanpy", "Times faster", "Extra memory", "ARI"], rows)
    memory = extra_memory(lambda: scdc.tl.dc_ensemble(fresh, blocks="modules"))
    print(f"\nAn ensemble of modules on 100,000 cells takes {memory / 1e6:.0f} MB more.")


def steadiness() -> None:
    rows = []
    for path in sorted((DATA / "labelled").glob("*.h5ad")):
        source = ad.read_h5ad(path)
        n = source.n_obs
        half = thinned(source, np.where(np.arange(n) % 2, 1, 1 / 3))
        counts = [
            ours(each).nunique()
            for each in (
                source,
                half,
                generated_cells(n, 0, source),
                generated_cells(5 * n, 0, source),
            )
        ]
        rows.append([path.stem, *counts])
    print_table(
        ["Clusters", "As given", "Half thinned to a third", "n new cells", "5n new cells"], rows
    )


def special_cases(source: ad.AnnData) -> None:
    b_cells = source[source.obs["label"] == "CD19+ B"]
    spread = thinned(b_cells, 10 ** -np.random.default_rng(0).random(b_cells.n_obs))
    print(f"\nB cells at depths that vary tenfold give {ours(spread).nunique()} cluster(s).")
    is_rare = source.obs["label"] == "CD14+ Monocyte"
    mixed = ad.concat(
        [generated_cells(99_500, 0, source[~is_rare]), generated_cells(500, 0, source[is_rare])],
        index_unique="-",
    )
    labels = ours(mixed)
    own = labels == labels.iloc[-500:].mode()[0]
    print(
        f"Of 500 monocytes in 100,000 cells, {own.iloc[-500:].sum()} share a cluster of "
        f"{own.sum()}."
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    speed(generated_cells(100_000))
    steadiness()
    special_cases(ad.read_h5ad(DATA / "labelled" / "zheng_sorted.h5ad"))
