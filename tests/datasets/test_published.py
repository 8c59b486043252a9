"""The published data, and the paper's results on them."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score as ari

import scdc

pytestmark = pytest.mark.usefixtures("data")


def test_schnorr_gives_the_papers_result():
    adata = scdc.datasets.schnorr()
    scdc.tl.dc_compress(adata, 2)
    scdc.tl.dc_cluster(adata)
    np.testing.assert_allclose(
        adata.obsm["X_dc"][0], [3003.70944318705, 814.296820047279], rtol=1e-12
    )
    result = adata.uns["dc_cluster"]
    assert (result["model"], result["n_clusters"], round(result["score"], 3)) == (
        "VEI",
        2,
        -1418.295,
    )
    table = pd.crosstab(adata.obs["label"], adata.obs["dc_cluster"])
    assert table.loc[["Italy", "Tanzania"]].to_numpy().tolist() == [[5, 11], [27, 0]]
    assert round(ari(adata.obs["label"], adata.obs["dc_cluster"]), 3) == 0.575


def test_schnorr_across_q():
    adata, scores = scdc.datasets.schnorr(), []
    for q in range(2, 11):
        scdc.tl.dc_compress(adata, q)
        scdc.tl.dc_cluster(adata)
        scores.append(ari(adata.obs["label"], adata.obs["dc_cluster"]))
    assert np.round(scores, 2).tolist() == [0.58, 0.58, 0.5, 0.5, 0.37, 0.19, 0.5, 0.29, 0.44]


def test_un_votes_give_seven_groups(data):
    adata = scdc.datasets.unvotes()
    scdc.tl.dc_compress(adata, 5)
    scdc.tl.dc_cluster(adata, range(2, 16))
    assert (adata.shape, adata.uns["dc_cluster"]["n_clusters"]) == ((200, 6202), 7)
    published = pd.read_csv(data / "reference" / "un_published_partition.csv", index_col=0)[
        "cluster"
    ]
    shared = published.index.intersection(adata.obs_names)
    assert len(shared) > 190
    assert ari(published[shared], adata.obs["dc_cluster"][shared]) == pytest.approx(0.81, abs=0.02)


def test_pbmc_facs(data):
    import anndata as ad

    adata, same = scdc.datasets.pbmc_facs(), ad.read_h5ad(data / "labelled" / "zheng_sorted.h5ad")
    assert (adata.X != same.X).nnz == 0
    assert adata.obs["label"].tolist() == same.obs["label"].tolist()
    assert "MS4A1" in adata.var_names
