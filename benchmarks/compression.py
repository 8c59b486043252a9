"""The paper's compression beside scanpy's route to a PCA, and beside a plain read of the matrix.

python benchmarks/compression.py
"""

from concurrent.futures import ThreadPoolExecutor

import anndata as ad
import numba
import numpy as np
from common import extra_memory, generated_cells, print_table, seconds
from peers import print_versions, scanpy_pca

import scdc

ROUNDS = 5


@numba.njit(nogil=True)
def touch(data: np.ndarray, indices: np.ndarray) -> int:
    total = np.uint32(0)
    for k in range(data.size):
        total ^= data[k] ^ indices[k]
    return total


def plain_read(adata: ad.AnnData, threads: int) -> None:
    parts = (
        np.array_split(array.view(np.uint32), threads) for array in (adata.X.data, adata.X.indices)
    )
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(touch, *parts))


def compress(adata: ad.AnnData) -> None:
    scdc.tl.dc_compress(adata, 5, blocks="variance")


def scanpy_seconds(adata: ad.AnnData) -> float:
    copy = ad.AnnData(adata.X.copy())
    return seconds(lambda: scanpy_pca(copy), 1, warm=False)


def main() -> None:
    print_versions()
    adata = generated_cells(100_000)
    small = adata[:10_000].copy()
    scanpy_seconds(small)
    jobs = {
        "scanpy, to PCA": lambda: scanpy_seconds(adata),
        "read with NumPy's sum": lambda: seconds(
            lambda: (adata.X.data.sum(), adata.X.indices.sum())
        ),
        "read, compiled, one thread": lambda: seconds(lambda: plain_read(adata, 1)),
        "read, compiled, two threads": lambda: seconds(lambda: plain_read(adata, 2)),
        "`dc_compress`, a tenth of the cells": lambda: seconds(lambda: compress(small)),
        "`dc_compress`": lambda: seconds(lambda: compress(adata)),
    }
    # Taking turns spreads the machine's changing load over all of them.
    times = np.median([[job() for job in jobs.values()] for _ in range(ROUNDS)], axis=0)
    print(f"{adata.X.nnz:,} stored values")
    print_table(
        ["Job", "Time", "Ratio of the longer to the shorter, with `dc_compress`"],
        (
            [name, f"{1000 * t:.1f} ms", f"{max(t / times[-1], times[-1] / t):.1f}"]
            for name, t in zip(jobs, times, strict=True)
        ),
    )
    fresh = ad.AnnData(adata.X)
    share = extra_memory(lambda: compress(fresh)) / (adata.X.data.nbytes + adata.X.indices.nbytes)
    print(f"\nExtra memory: {share:.1%} of the matrix")


if __name__ == "__main__":
    main()
