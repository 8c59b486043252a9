"""Clades beside scikit-bio's UniFrac and Bray–Curtis, each with PCoA and k-means.

The peers get 10 coordinates, and the number of clusters with the widest silhouette. Times cover
the way from a table and Newick text to coordinates. UniFrac takes minutes on all 1,967 samples.
"""

import argparse
import io
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import anndata as ad
import numpy as np
import pandas as pd
import rdata
from common import DATA, print_table, seconds
from scipy import sparse
from skbio import TreeNode
from skbio.diversity import beta_diversity
from skbio.stats.ordination import pcoa
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score, silhouette_score

import scdc

PEERS = {
    "unweighted UniFrac": "unweighted_unifrac",
    "weighted UniFrac": "weighted_unifrac",
    "Bray–Curtis": "braycurtis",
}


def study(name: str) -> ad.AnnData:
    if name in ("schnorr", "martinez"):
        (content,) = rdata.read_rda(DATA / "upstream" / f"{name.title()}.RData").values()
        table = content["otutable"]
        table = table if isinstance(table, pd.DataFrame) else table.to_pandas()
        adata = ad.AnnData(sparse.csr_matrix(table.to_numpy(np.int32).T))
        adata.var_names = list(map(str, table.index))
        adata.obs["label"] = list(map(str, content["sampleinfo"]))
    else:
        adata = ad.read_h5ad(DATA / "labelled" / f"micro_{name}.h5ad")
    adata.uns["phylogeny"] = (DATA / "phylogenies" / f"{name}.nwk").read_text()
    return adata


def at_most(adata: ad.AnnData, n: int) -> ad.AnnData:
    rows = np.random.default_rng(0).choice(adata.n_obs, min(n, adata.n_obs), replace=False)
    return adata[np.sort(rows)].copy()


def thinned(adata: ad.AnnData, kept: Any) -> ad.AnnData:
    """Keep each read of each row with that row's chance."""
    adata, counts = adata.copy(), sparse.csr_matrix(adata.X).astype(np.int64)
    chances = np.repeat(kept, np.diff(counts.indptr))
    counts.data = np.random.default_rng(0).binomial(counts.data, chances)
    counts.eliminate_zeros()
    adata.X = counts.astype(np.float32)
    return adata


def by_clades(adata: ad.AnnData) -> Any:
    scdc.tl.dc_compress(adata, phylogeny="phylogeny")
    scdc.tl.dc_cluster(adata, refine=False)
    return adata.obs["dc_cluster"]


def ordination(adata: ad.AnnData, metric: str) -> Any:
    adata = adata[:, np.asarray(adata.X.sum(axis=0)).ravel() > 0]
    counts = adata.X.toarray().astype(np.int64)
    if metric == "braycurtis":
        distances = beta_diversity(metric, counts / counts.sum(axis=1, keepdims=True))
    else:
        tree = TreeNode.read(io.StringIO(adata.uns["phylogeny"]), convert_underscores=False)
        options = {"normalized": True} if metric == "weighted_unifrac" else {}
        # Validation refuses a root with three children, which is how unrooted trees are written.
        distances = beta_diversity(
            metric,
            counts,
            taxa=list(adata.var_names),
            tree=tree,
            validate=False,
            engine="fast",
            **options,
        )
    return pcoa(distances, "eigh", 10).samples.to_numpy()


def by_peer(adata: ad.AnnData, metric: str) -> Any:
    points = ordination(adata, metric)
    fits = [KMeans(k, n_init=5, random_state=0).fit_predict(points) for k in range(2, 11)]
    return max(fits, key=lambda labels: silhouette_score(points, labels))


def accuracy(studies: list[ad.AnnData]) -> Iterator[list[str]]:
    methods = {"scdc": by_clades} | {name: partial(by_peer, metric=m) for name, m in PEERS.items()}
    for name, method in methods.items():
        scores = [adjusted_rand_score(each.obs["label"], method(each)) for each in studies]
        yield [name, *(f"{score:.2f}" for score in [*scores, np.mean(scores)])]


def depth(studies: list[ad.AnnData]) -> Iterator[list[str]]:
    is_thin = [np.arange(each.n_obs) % 2 == 1 for each in studies]
    found = [
        by_clades(thinned(each, np.where(thin, 1 / 3, 1)))
        for each, thin in zip(studies, is_thin, strict=True)
    ]
    for name, truths in ("groups", [each.obs["label"] for each in studies]), ("thinning", is_thin):
        yield [name, *(f"{score:.2f}" for score in map(adjusted_rand_score, truths, found))]


def speed(adata: ad.AnnData) -> Iterator[list[str]]:
    compress = partial(scdc.tl.dc_compress, phylogeny="phylogeny")
    ours = seconds(lambda: compress(adata), 3)
    many = ad.concat([adata] * 10, index_unique="-", uns_merge="first")
    many = thinned(many, np.full(many.n_obs, 0.9))
    peer = seconds(lambda: ordination(adata, "unweighted_unifrac"), 1, warm=False)
    yield ["unweighted UniFrac with PCoA", f"{adata.n_obs:,}", f"{peer / ours:.1f}"]
    yield ["scdc", f"{many.n_obs:,}", f"{seconds(lambda: compress(many), 1) / ours:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["accuracy", "speed"], nargs="?", default="accuracy")
    parser.add_argument("--samples", type=int, default=300, help="of moving pictures, of 1,967")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", module="rdata|skbio")
    if arguments.table == "speed":
        adata = at_most(study("moving_pictures"), arguments.samples)
        print_table(["", "Samples", f"Time, with scdc on {adata.n_obs:,} as 1"], speed(adata))
        return
    names = ["schnorr", "martinez", "moving_pictures", "global_patterns"]
    studies = [at_most(study(name), arguments.samples) for name in names]
    print_table(["ARI", *names, "mean"], accuracy(studies))
    print_table(["Half the samples thinned to a third: ARI with", *names], depth(studies))


if __name__ == "__main__":
    main()
