"""The cluster tree on atlases: types found and time beside the peers, false splits, and scale.

    python benchmarks/tree.py [peers] [others] [alone] [million]

The million cells take 12 GB of disk, and about ten minutes to generate.
"""

import sys
import time
import warnings
from functools import partial

import anndata as ad
import numpy as np
import sets
from common import print_table, thinned, watched
from comparison import compare, in_full, ours, titled, warm_up
from scores import scores

import scdc

_LARGEST = 20
_BACKED = "backed"


def peers() -> None:
    from peers import print_versions, scanpy_labels, scranpy_labels

    methods = {
        "scdc": ours,
        "one round": partial(ours, refine=False),
        "scanpy": scanpy_labels,
        "scranpy": scranpy_labels,
    }
    print_versions()
    warm_up(methods)
    data = [titled("atlas", sets.atlas(100_000)), titled("pool", sets.pool())]
    in_full(compare(data, methods, 1))


def others() -> None:
    atlases = (titled(f"atlas, seed {s}", sets.atlas(n, s)) for n, s in [(30_000, 2), (60_000, 3)])
    in_full(compare(atlases, {"scdc": ours}, 1))


def alone() -> None:
    atlas = sets.atlas(100_000)
    types = [atlas[atlas.obs["label"] == t] for t in atlas.obs["label"].value_counts().index]
    whole = sum(ours(each.copy()).nunique() == 1 for each in types[:_LARGEST])
    spread = thinned(types[0], 10 ** -np.random.default_rng(0).random(types[0].n_obs))
    print(
        f"\nGiven alone, {whole} of the {_LARGEST} largest types stay one cluster. The largest, "
        f"thinned to depths that vary tenfold, gives {ours(spread).nunique()}."
    )


def million() -> None:
    rows = []
    for n_cells in 100_000, 1_000_000:
        found = watched([sys.executable, __file__, _BACKED, str(sets.atlas_file(n_cells))])
        rows.append([f"{n_cells:,}", f"{found[1]:.2f} GB" if found else "failed"])
    print_table(["Cells", "Peak memory"], rows)


def backed(path: str) -> None:
    ours(scdc.datasets.atlas(6000, n_genes=2000, depth=300, n_classes=2))
    adata, start = ad.read_h5ad(path, backed="r"), time.perf_counter()
    labels, taken = ours(adata), time.perf_counter() - start
    found = ", ".join(
        f"{name} {value:.3g}" for name, value in scores(adata.obs["label"], labels).items()
    )
    print(f"{adata.n_obs:,} cells from disk: {taken:.1f} s, {found}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:2] == [_BACKED]:
        backed(sys.argv[2])
    else:
        parts = {part.__name__: part for part in (peers, others, alone, million)}
        for name in sys.argv[1:] or parts:
            parts[name]()
