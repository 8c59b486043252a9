"""Timing, memory and generated data that the benchmarks share."""

import os
import subprocess
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import anndata as ad
import numpy as np
import pandas as pd
import psutil
from scipy import sparse

DATA = Path(
    os.environ.get("SCDC_TEST_DATA", Path(__file__).resolve().parents[2] / "shared" / "data")
)


def seconds(job: Callable[[], object], repeats: int = 5, *, warm: bool = True) -> float:
    """Give the median time of a job, after one run that is not counted."""
    if warm:
        job()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def extra_memory(job: Callable[[], object]) -> int:
    """Give how far the resident memory rises during a job, in bytes, polled every millisecond."""
    _release_free_memory()
    process = psutil.Process()
    before = peak = process.memory_info().rss
    done = threading.Event()

    def watch() -> None:
        nonlocal peak
        while not done.wait(0.001):
            peak = max(peak, process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        job()
    finally:
        done.set()
        watcher.join()
    return max(peak, process.memory_info().rss) - before


def _release_free_memory() -> None:
    """Keep a job from hiding its needs in memory that an earlier one freed."""
    import ctypes
    import gc

    gc.collect()
    if os.name == "posix" and hasattr(libc := ctypes.CDLL(None), "malloc_trim"):
        libc.malloc_trim(0)


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a Markdown table, ready for the manual."""
    print("\n| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def cell_batches(
    source: ad.AnnData, n_cells: int, seed: int = 0
) -> Iterator[tuple[Any, np.ndarray]]:
    """Yield new cells and their types. Each is three cells of one type, each thinned to a third.

    Rows drawn with replacement would be near-copies, on which neighbour graphs fall apart.
    """
    rng = np.random.default_rng(seed)
    counts = sparse.csr_matrix(source.X).astype(np.int32)
    types = source.obs["label"].to_numpy()
    members = {name: np.flatnonzero(types == name) for name in np.unique(types)}
    for start in range(0, n_cells, 10_000):
        labels = rng.choice(types, min(10_000, n_cells - start))
        parents = np.empty((len(labels), 3), int)
        for name, rows in members.items():
            parents[labels == name] = rng.choice(rows, ((labels == name).sum(), 3))
        batch = counts[parents[:, 0]] + counts[parents[:, 1]] + counts[parents[:, 2]]
        batch.data = rng.binomial(batch.data, 1 / 3).astype(np.float32)
        batch.eliminate_zeros()
        batch.sort_indices()
        yield batch, labels


def generated_cells(n_cells: int, seed: int = 0, source: ad.AnnData | None = None) -> ad.AnnData:
    """Make a float32 CSR data set of any size, by default from the sorted blood cells."""
    if source is None:
        source = ad.read_h5ad(DATA / "labelled" / "zheng_sorted.h5ad")
    batches, labels = zip(*cell_batches(source, n_cells, seed), strict=True)
    obs = pd.DataFrame(
        {"label": pd.Categorical(np.concatenate(labels))}, index=np.arange(n_cells).astype(str)
    )
    return ad.AnnData(sparse.vstack(batches, format="csr"), obs=obs, var=source.var[[]])


def watched(command: list[str], limit: float = np.inf) -> tuple[float, float] | None:
    """Give a command's seconds and peak resident GB, or None if it fails or passes the limit."""
    start, peak = time.perf_counter(), 0
    with psutil.Popen(command, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            if time.perf_counter() - start > limit:
                process.kill()
            time.sleep(0.005)
    return (time.perf_counter() - start, peak / 1e9) if process.returncode == 0 else None


def thinned(adata: ad.AnnData, shares: np.ndarray) -> ad.AnnData:
    counts = sparse.csr_matrix(adata.X, copy=True)
    counts.data = np.random.default_rng(0).binomial(
        counts.data.astype(int), shares.repeat(np.diff(counts.indptr))
    )
    return ad.AnnData(counts, obs=adata.obs[["label"]].copy())
