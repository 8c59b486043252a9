import anndata as ad
import numpy as np
import pytest
from scipy import sparse

import scdc
from tests.support import agreement, cell_types, dense, representation, typed, untidy, written_keys


def test_types_are_found_where_the_papers_blocks_find_depth():
    adata = cell_types(depth=(300, 3000))
    scdc.tl.dc_compress(adata, blocks="variance")
    scdc.tl.dc_cluster(adata, 3, method="kmeans")
    assert adata.uns["dc"]["depth_r2"] > 0.95
    assert agreement(adata) < 0.05
    assert agreement(typed(adata)) == 1
    assert adata.uns["dc"]["depth_r2"] < 0.05
    assert adata.uns["dc_cluster"]["params"]["method"] == "modes"


@pytest.mark.parametrize("q", [2, None, 40])
def test_the_map_is_the_stored_table_of_weights(q):
    adata = typed(cell_types(), q)
    counts, weights = dense(adata.X).astype(float), adata.varm["dc_weights"]
    assert weights.shape == (400, q or 30)
    assert adata.uns["dc"]["target_sum"] == np.median(counts.sum(1))
    sums = np.log1p(counts / counts.sum(1)[:, None] * adata.uns["dc"]["target_sum"]) @ weights
    np.testing.assert_allclose(
        adata.obsm["X_dc"], sums / np.linalg.norm(sums, axis=1)[:, None], atol=1e-7
    )
    np.testing.assert_array_equal(adata.var["dc_weight"].abs(), np.abs(weights).max(1))
    scdc.tl.dc_compress(adata, blocks="variance")
    assert "dc_weights" not in adata.varm


def test_the_widest_module_is_one_types_markers():
    top = scdc.get.blocks(typed(cell_types(types=4)), 15).query("block == 0")["variable"]
    assert len({int(name[4:]) // 20 for name in top}) == 1


@pytest.mark.usefixtures("small_tiles")
def test_storage_and_threads_change_no_bit(array_type):
    expected = typed(cell_types(90), n_jobs=1)
    adata = typed(ad.AnnData(array_type(dense(expected.X).astype(np.uint16))), n_jobs=4)
    np.testing.assert_array_equal(adata.obsm["X_dc"], expected.obsm["X_dc"])


@pytest.mark.parametrize("make", [sparse.csr_matrix, sparse.csc_matrix])
@pytest.mark.parametrize("fault", ["mixed types", "unsorted", "repeated", "zeros", "read-only"])
def test_untidy_matrices(make, fault):
    expected = typed(cell_types(90))
    adata = typed(ad.AnnData(untidy(make(expected.X.copy()), fault)))
    np.testing.assert_array_equal(adata.obsm["X_dc"], expected.obsm["X_dc"])


@pytest.mark.parametrize(
    "form", ["binary", "proportions", "percentages", "logged", "few genes", "43"]
)
def test_other_kinds_of_input(form):
    adata = cell_types(43 if form == "43" else 300, depth=(300, 600))
    counts = dense(adata.X)
    shares = counts / counts.sum(1)[:, None]
    adata.X = {
        "binary": counts > 0,
        "proportions": shares,
        "percentages": 100 * shares,
        "logged": np.log1p(1e3 * shares),
    }.get(form, counts)
    if form == "few genes":
        adata = adata[:, :60:3].copy()
    assert agreement(typed(adata)) > 0.97
    if form in ("proportions", "percentages", "logged"):
        assert adata.uns["dc"]["target_sum"] == np.median(counts.sum(1))


def test_normalize_overrides_the_guess():
    assert typed(cell_types(), normalize=False).uns["dc"]["target_sum"] == 0


def test_empty_cells_and_unexpressed_genes():
    adata = cell_types()
    counts = dense(adata.X)
    counts[:2] = counts[:, 100:200] = 0
    adata.X = counts
    with pytest.warns(UserWarning, match="2 observations have no counts"):
        typed(adata)
    assert agreement(adata[2:]) == 1
    assert not adata.obsm["X_dc"][:2].any()
    assert (adata.var["dc_block"][100:200] == -1).all()


def test_a_mask_limits_the_genes():
    mask = np.arange(400) % 2 == 0
    adata = typed(cell_types(), mask_var=mask)
    assert agreement(adata) == 1
    assert not adata.varm["dc_weights"][~mask].any()


def test_the_estimator_gives_the_same():
    adata = typed(cell_types())
    fitted = scdc.DataCompression(blocks="modules").fit(adata.X)
    np.testing.assert_array_equal(fitted.transform(adata.X[:7]), adata.obsm["X_dc"][:7])


def test_scanpy_takes_the_embedding():
    import scanpy as sc

    adata = typed(cell_types())
    sc.pp.neighbors(adata, **representation(sc.pp.neighbors, "X_dc"), method="gauss")
    rows, columns = adata.obsp["distances"].nonzero()
    assert (adata.obs["label"].to_numpy()[rows] == adata.obs["label"].to_numpy()[columns]).all()


@pytest.mark.parametrize(
    ("matrix", "options", "message"),
    [
        (np.ones((9, 5)), {}, "at least 2 variables"),
        (np.arange(9.0)[:, None], {}, "at least 2 variables"),
        (np.eye(4, 9), {"q": 8}, "vary in only"),
        (np.eye(9), {"q": 10}, "q=9 or less"),
        (np.eye(9), {"q": 1}, "2 or more"),
        (np.eye(9), {"n_levels": 3}, "not for modules"),
        (-np.eye(9), {}, "negative.*scaled data"),
        (np.zeros((9, 9)), {}, "Every value is zero"),
    ],
)
def test_bad_input(matrix, options, message):
    adata = ad.AnnData(matrix)
    with pytest.raises(ValueError, match=message):
        typed(adata, **options)
    assert written_keys(adata) == []
