import anndata as ad
import numpy as np
import pytest

import scdc
from tests.support import agreement, cell_types, dense, reloaded, typed, written_keys


@pytest.mark.filterwarnings("ignore:The best number of clusters")
@pytest.mark.parametrize("blocks", ["variance", "modules"])
@pytest.mark.parametrize("method", ["gmm", "kmeans", "modes"])
def test_a_saved_reference_without_its_matrix_gives_its_own_results(tmp_path, blocks, method):
    reference = cell_types()
    scdc.tl.dc_compress(reference, 4, blocks=blocks)
    scdc.tl.dc_cluster(reference, method=method)
    new = cell_types()[:, ::-1].copy()
    del reference.X
    scdc.tl.dc_project(new, reloaded(reference, tmp_path))
    np.testing.assert_allclose(new.obsm["X_dc"], reference.obsm["X_dc"], rtol=1e-12)
    assert new.obs["dc_cluster"].equals(reference.obs["dc_cluster"])
    assert new.obs["dc_cluster_outlier"].mean() < 0.02
    assert reloaded(new, tmp_path).obs.equals(new.obs)


def test_new_cells_get_types_and_an_unseen_type_is_flagged():
    everything = cell_types(800, types=4, seed=1)
    scdc.tl.dc_project(everything, typed(cell_types(600)))
    unseen = everything.obs["label"] == "3"
    assert agreement(everything[~unseen]) == 1
    assert everything.obs["dc_cluster_outlier"][unseen].mean() > 0.9
    assert everything.obs["dc_cluster_outlier"][~unseen].mean() < 0.05


@pytest.mark.parametrize("blocks", ["variance", "modules"])
def test_missing_variables_count_as_zero_and_extra_ones_do_not_count(blocks):
    reference, zeroed = cell_types(), cell_types(seed=1)
    scdc.tl.dc_compress(reference, blocks=blocks)
    renamed = zeroed.copy()
    renamed.var_names = [f"other{j}" if j < 7 else name for j, name in enumerate(renamed.var_names)]
    zeroed.X = dense(zeroed.X) * (np.arange(400) >= 7)
    scdc.tl.dc_project(zeroed, reference)
    with pytest.warns(UserWarning, match="7 of the 400 variables"):
        scdc.tl.dc_project(renamed, reference)
    np.testing.assert_allclose(renamed.obsm["X_dc"], zeroed.obsm["X_dc"], rtol=1e-12)


def test_one_observation_and_renamed_clusters():
    reference = typed(cell_types())
    reference.obs["dc_cluster"] = reference.obs["label"].map({"0": "T", "1": "B", "2": "T"})
    new = scdc.tl.dc_project(cell_types(seed=1)[[1]], reference, copy=True)
    assert new.obs["dc_cluster"].tolist() == ["B"]


def test_a_clustering_of_an_earlier_compression_is_not_used():
    reference, new = typed(cell_types()), cell_types(seed=1)
    scdc.tl.dc_compress(reference, blocks="modules", random_state=1)
    with pytest.warns(UserWarning, match="earlier compression"):
        scdc.tl.dc_project(new, reference)
    assert "dc_cluster" not in new.obs


def test_what_cannot_be_projected():
    reference, new = typed(cell_types()), cell_types(seed=1)
    # Noise hides the steps between counts, and with them the base of the logarithm.
    noise = np.random.default_rng(0).uniform(0.8, 1.2, new.shape)
    logged = ad.AnnData(np.log1p(dense(new.X)) * noise, var=new.var)
    other_names = ad.AnnData(new.X)
    for adata, source, message in [
        (other_names, reference, r"Only 0 of the 400.*'gene0'.*'0'"),
        (new, cell_types(), "Run scdc.tl.dc_compress first"),
        (new, reference[:, :300], "lost variables"),
        (logged, reference, "look log-normalised"),
        (new, typed(logged.copy(), normalize=False), "these are counts"),
    ]:
        with pytest.raises(ValueError, match=message):
            scdc.tl.dc_project(adata, source)
        assert set(written_keys(adata)) <= {"label"}
