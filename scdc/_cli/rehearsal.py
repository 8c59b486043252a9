"""The usual jobs, on small generated data. Building the package runs them and keeps their kernels.

A new kernel needs no mention here, so long as one of these jobs reaches it.
"""

import sys
import tempfile
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from anndata import AnnData
from scipy import sparse

import scdc
from scdc._base.jit import KernelCache
from scdc._base.threads import thread_count
from scdc._cli import command_line

_MOST_PROCESSES = 4
# Past the sizes at which the methods go over to a sample of the rows.
_MANY_ROWS = 5200


def _cells(n_cells: int, **options: Any) -> AnnData:
    return scdc.datasets.atlas(n_cells, n_genes=2000, depth=300, n_classes=3, **options)


def _cluster(file: Path, *flags: str) -> None:
    output = str(file.with_name("result.h5ad"))
    command_line.main(
        ["cluster", str(file), "-o", output, "--force", *flags], standalone_mode=False
    )


def mixtures(folder: Path) -> None:
    for n_cells in 100, _MANY_ROWS // 2, _MANY_ROWS:
        adata = _cells(n_cells)
        scdc.tl.dc_compress(adata, blocks="variance")
        scdc.tl.dc_cluster(adata, range(1, 4))
        scdc.tl.dc_project(adata[:50].copy(), adata)
    scdc.tl.dc_cluster(adata, range(2, 4), method="kmeans")


def modules(folder: Path) -> None:
    adata = _cells(_MANY_ROWS)
    scdc.tl.dc_compress(adata, blocks="modules")
    scdc.tl.dc_cluster(adata)
    scdc.tl.dc_markers(adata, against="siblings")
    scdc.tl.dc_project(adata[:50].copy(), adata)

    adata = _cells(600, n_batches=2)
    scdc.tl.dc_compress(adata, blocks="modules", batch_key="batch")
    scdc.tl.dc_cluster(adata)
    new = AnnData(adata.X[:100, 1:], var=adata.var[[]][1:])
    scdc.tl.dc_project(new, adata, labels="label")

    adata = _cells(300)
    adata.var["genus"] = [f"genus {j // 10}" for j in range(adata.n_vars)]
    scdc.tl.dc_compress(adata, phylogeny="taxonomy")
    scdc.tl.dc_cluster(adata)
    # Large enough for the compiled reader of text.
    adata.to_df().astype(int).T.rename_axis("gene").to_csv(folder / "table.csv")
    _cluster(folder / "table.csv", "--blocks", "modules")


def sparse_files(folder: Path) -> None:
    for dtype in np.float32, np.int32, np.float64, np.int64:
        _both_blocks(sparse.csr_matrix(_cells(300).X, dtype=dtype), folder)


def other_files(folder: Path) -> None:
    counts = _cells(300).X
    _both_blocks(sparse.csc_matrix(counts, dtype=np.float32), folder)
    for dtype in np.float32, np.int32, np.float64, np.int64:
        _both_blocks(counts.toarray().astype(dtype), folder)


def _both_blocks(matrix: Any, folder: Path) -> None:
    AnnData(matrix).write_h5ad(folder / "counts.h5ad")
    for blocks in "variance", "modules":
        _cluster(folder / "counts.h5ad", "--blocks", blocks, "--method", "modes")
    halves = (np.arange(matrix.shape[0]) % 2).astype(str)
    scdc.tl.dc_markers(AnnData(matrix, obs={"half": halves}), "half")


JOBS = (mixtures, modules, other_files, sparse_files)


def _build(job: Callable[[Path], None], target: Path) -> None:
    KernelCache.building_into = target
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory(prefix="scdc-") as folder:
        job(Path(folder))


def main(target: Path) -> None:
    # Numba compiles one kernel at a time in a process.
    n_processes = min(thread_count(), _MOST_PROCESSES)
    with ProcessPoolExecutor(n_processes, get_context("spawn")) as pool:
        running = [pool.submit(_build, job, target) for job in JOBS]
    for each in running:
        each.result()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
