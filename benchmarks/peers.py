"""scanpy's usual pipeline, which several benchmarks measure beside ours."""

import warnings

import anndata as ad
import scanpy as sc


def scanpy_pca(adata: ad.AnnData, seed: int = 0) -> None:
    """Go from counts to 50 components, in place."""
    with warnings.catch_warnings(action="ignore"):
        sc.pp.normalize_total(adata)
        sc.pp.log1p(adata)
        sc.pp.highly_variable_genes(adata, n_top_genes=min(2000, adata.n_vars))
        sc.pp.pca(adata, n_comps=min(50, min(adata.shape) - 1), random_state=seed)


def scanpy_leiden(adata: ad.AnnData, seed: int = 0) -> None:
    """Go from components to `obs["leiden"]`, in place."""
    with warnings.catch_warnings(action="ignore"):
        sc.pp.neighbors(adata, random_state=seed)
        sc.tl.leiden(adata, flavor="igraph", n_iterations=2, random_state=seed)
