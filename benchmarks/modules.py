"""What must not move the number of clusters: depth, more cells of the same, and a rare type.

python benchmarks/modules.py
"""

import warnings

import anndata as ad
import numpy as np
from common import DATA, generated_cells, print_table, thinned
from comparison import ours
from sets import single_cell


def steadiness() -> None:
    rows = []
    for name, source in single_cell():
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
        rows.append([name, *counts])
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
    steadiness()
    special_cases(ad.read_h5ad(DATA / "labelled" / "zheng_sorted.h5ad"))
