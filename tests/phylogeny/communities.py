"""Random trees, and communities on them with a known answer."""

import anndata as ad
import numpy as np
import pandas as pd
from scipy import sparse


def random_newick(names, rng, most_children=4):
    clades = [f"{name}:{rng.uniform(0.01, 1):.4f}" for name in names]
    while len(clades) > 1:
        start = rng.integers(len(clades) - 1)
        joined = slice(start, start + rng.integers(2, most_children + 1))
        clades[joined] = [f"({','.join(clades[joined])}){rng.random():.2f}:{rng.random():.4f}"]
    return clades[0] + ";"


def hosts(n=40, genera=30, strains=12, fold=8.0, depth=4000, seed=0):
    """Each host carries one strain of each genus. Half have more of the first five genera."""
    rng = np.random.default_rng(seed)
    labels = np.arange(n) % 2
    shares = rng.lognormal(0, 0.4, (n, genera))
    shares[labels == 1, :5] *= fold
    counts = np.zeros((n, genera, strains), np.int32)
    carried = rng.integers(strains, size=(n, genera, 1))
    reads = rng.poisson(depth * shares / shares.sum(1, keepdims=True))
    np.put_along_axis(counts, carried, reads[..., None], 2)
    genus = np.arange(genera).repeat(strains)
    var = pd.DataFrame(
        {"family": [f"F{g // 5}" for g in genus], "genus": [f"G{g}" for g in genus]},
        index=[f"otu_{j}" for j in range(len(genus))],
    )
    clades = [",".join(f"{name}:0.002" for name in var.index[genus == g]) for g in range(genera)]
    return ad.AnnData(
        sparse.csr_matrix(counts.reshape(n, -1)),
        obs=pd.DataFrame({"label": labels.astype(str)}, index=[f"host{i}" for i in range(n)]),
        var=var,
        uns={"tree": "(" + ",".join(f"({clade}):0.1" for clade in clades) + ");"},
    )
