"""dc_markers against scanpy's t-test: agreement, time and memory.

usage: python benchmarks/markers.py [CELLS | ATLAS.h5ad]
"""

import sys
import warnings

import anndata as ad
import numpy as np
import scanpy as sc
from common import extra_memory, print_table, seconds
from peers import print_versions

import scdc

TOP = 20


def main(source: str = "100000") -> None:
    warnings.simplefilter("ignore")
    print_versions()
    sc.settings.n_jobs = -1
    adata = scdc.datasets.atlas(int(source)) if source.isdigit() else ad.read_h5ad(source)
    # scanpy refuses a group of one.
    sizes = adata.obs["label"].map(adata.obs["label"].value_counts()).to_numpy(int)
    if (sizes < 2).any():
        adata = adata[sizes > 1].copy()
    logged: dict[str, ad.AnnData] = {}

    def ours() -> None:
        scdc.tl.dc_markers(adata, "label")

    def test_only() -> None:
        sc.tl.rank_genes_groups(logged["copy"], "label", method="t-test", n_genes=100, pts=True)

    def from_counts() -> None:
        logged.clear()
        logged["copy"] = ad.AnnData(adata.X.copy(), adata.obs[["label"]], adata.var[[]])
        sc.pp.normalize_total(logged["copy"])
        sc.pp.log1p(logged["copy"])
        test_only()

    jobs = {
        "dc_markers, from counts": ours,
        "scanpy, from counts": from_counts,
        "scanpy, the test alone": test_only,
    }
    ours()
    rows, times = [], []
    for name, job in jobs.items():
        memory = extra_memory(job)
        times.append(seconds(job, 3 if job is ours else 1, warm=False))
        rows.append(
            [name, f"{times[-1]:.2f}", f"{times[-1] / times[0]:.1f}", f"{memory / 1e6:.0f}"]
        )
    print_table(["Markers", "Seconds", "Times ours", "Extra MB"], rows)

    found, expected = adata.uns["dc_markers"]["names"], logged["copy"].uns["rank_genes_groups"]
    shared = [
        len(set(found[group][:TOP]) & set(expected["names"][group][:TOP])) / TOP
        for group in found.dtype.names
    ]
    size = (adata.X.data.nbytes + adata.X.indices.nbytes) / 1e6
    print(
        f"\n{adata.n_obs:,} cells, {len(shared)} groups, a matrix of {size:.0f} MB. "
        f"Of each group's top {TOP}, {np.mean(shared):.1%} are scanpy's on average."
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
