"""Counts with a known tree, stored by hand as dc_cluster stores one."""

import anndata as ad
import numpy as np
import pandas as pd
from scipy import sparse

PATHS = ["0.0.0", "0.0.1", "0.1", "1.0", "1.1", "1.2", "2"]


def lineage(path):
    steps = path.split(".")
    return [".".join(steps[: depth + 1]) for depth in range(len(steps))]


def store_tree(adata, paths, key="dc_cluster"):
    """Store the clustering in which each row is in the leaf of the given path."""
    paths = pd.Series(list(paths), index=adata.obs_names, dtype=object)
    number = {path: g for g, path in enumerate(paths.value_counts(sort=True).index)}
    adata.obs[key] = pd.Categorical.from_codes(paths.map(number), list(map(str, number.values())))
    depth = max(len(lineage(path)) for path in number)
    adata.obsm[f"{key}_tree"] = pd.DataFrame(
        {
            f"level_{level + 1}": pd.Categorical(
                paths.map({p: lineage(p)[: level + 1][-1] for p in number})
            )
            for level in range(depth)
        },
        index=adata.obs_names,
    )
    nodes = ["root", *sorted({node for path in number for node in lineage(path)})]
    parents = ["", *(node.rpartition(".")[0] or "root" for node in nodes[1:])]
    is_split = np.array([node in parents for node in nodes])
    table = pd.DataFrame(
        {
            "node": nodes,
            "parent": parents,
            "level": [0, *(len(lineage(node)) for node in nodes[1:])],
            "size": [
                len(paths),
                *(int((paths + ".").str.startswith(f"{n}.").sum()) for n in nodes[1:]),
            ],
            "n_children": [parents.count(node) for node in nodes],
            "cluster": [number.get(node, -1) for node in nodes],
            "separation": np.where(is_split, 4.5, np.nan),
            "evidence": np.where(is_split, 120.0, np.nan),
        }
    )
    record = {"tool": "dc_cluster", "format_version": 1, "params": {"use_rep": "X_dc"}}
    adata.uns[key] = {**adata.uns.get(key, record), "tree": table}
    adata.uns.pop(f"{key}_colors", None)
    return adata


def nested_counts(paths=PATHS, size=30, seed=0):
    """Each node has three genes of its own, named after it. `obs["path"]` is the true leaf."""
    rng = np.random.default_rng(seed)
    nodes = sorted({node for path in paths for node in lineage(path)})
    genes = [f"{node}{letter}" for node in nodes for letter in "abc"]
    genes += [f"common{j}" for j in range(60)]
    base = np.r_[np.full(3 * len(nodes), 0.05), rng.gamma(2, 4, 60)]
    truth = rng.permutation(np.repeat(paths, size + np.arange(len(paths)) % 7))
    own = {path: np.isin([gene[:-1] for gene in genes], lineage(path)) for path in paths}
    rates = np.array([base + 8 * own[path] for path in truth])
    counts = rng.poisson(rates * rng.uniform(0.6, 1.6, (len(truth), 1)))
    obs = pd.DataFrame(
        {
            "path": pd.Categorical(truth),
            "batch": pd.Categorical(rng.choice(["x", "y"], len(truth))),
        },
        index=[f"cell{i}" for i in range(len(truth))],
    )
    adata = ad.AnnData(sparse.csr_matrix(counts, dtype=np.float32), obs, pd.DataFrame(index=genes))
    return store_tree(adata, truth)


def cluster_at(adata, path):
    return str(adata.obs["dc_cluster"][adata.obs["path"] == path].iloc[0])
