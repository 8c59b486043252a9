import anndata as ad
import numpy as np
import pandas as pd
import pytest

import scdc
from tests.support import cell_types, dense, nested_types, reloaded, typed, written_keys


def unlabelled(adata):
    return ad.AnnData(adata.X.copy(), obs=adata.obs[["batch"]].copy(), var=adata.var[[]])


def accuracy(new, truth, name="label"):
    return (np.asarray(new.obs[name], object) == np.asarray(truth.obs[name], object)).mean()


@pytest.fixture(scope="module")
def reference():
    return typed(nested_types(per_type=100))


@pytest.fixture(scope="module")
def truth():
    return nested_types(seed=1)


def test_labels_are_predicted_and_the_reference_is_unchanged(reference, truth, tmp_path):
    known, new = reference.copy(), unlabelled(truth)
    known.uns["class_colors"] = ["#ff0000", "#00ff00", "#0000ff"]
    before = known.copy()
    scdc.tl.dc_project(new, known, labels=["label", "class"])
    assert accuracy(new, truth) > 0.99
    assert accuracy(new, truth, "class") == 1
    assert new.obs["label_outlier"].mean() < 0.03
    assert new.uns["class_colors"] == known.uns["class_colors"]
    assert known.obs.equals(before.obs)
    assert written_keys(known) == written_keys(before)
    assert (known.X != before.X).nnz == 0
    np.testing.assert_array_equal(known.obsm["X_dc"], before.obsm["X_dc"])

    again = reloaded(new, tmp_path)
    scdc.tl.dc_project(again, reloaded(known, tmp_path), labels="label")
    assert again.obs["label"].tolist() == new.obs["label"].tolist()


def test_uncertainty_is_near_the_rate_of_errors():
    known, truth = (nested_types(per_type=300, depth=120, seed=seed) for seed in (0, 1))
    scdc.tl.dc_compress(known, blocks="modules")
    new = scdc.tl.dc_project(unlabelled(truth), known, labels="label", copy=True)
    is_wrong, doubt = new.obs["label"] != truth.obs["label"], new.obs["label_uncertainty"]
    assert is_wrong.mean() > 0.03
    assert doubt.mean() == pytest.approx(is_wrong.mean(), rel=0.35)
    assert doubt[is_wrong].mean() > 2 * doubt[~is_wrong].mean()


def test_the_sibling_of_a_known_type_is_flagged(reference, truth):
    known, new = typed(reference[reference.obs["label"] != "1"].copy()), unlabelled(truth)
    scdc.tl.dc_project(new, known, labels="label")
    is_new = truth.obs["label"] == "1"
    assert (new.obs["label"][is_new] == "0").all()
    assert new.obs["label_outlier"][is_new].mean() > 0.7
    assert new.obs["label_outlier"][~is_new].mean() < 0.03


def test_a_cell_between_the_children_of_a_node_is_flagged(truth):
    known = nested_types(per_type=100)
    known.var["highly_variable"] = np.arange(2400) < 2000  # The first round sees only classes.
    scdc.tl.dc_compress(known, blocks="modules")
    scdc.tl.dc_cluster(known)
    assert "level_2" in known.obsm["dc_cluster_tree"]
    counts = dense(truth.X)
    new = ad.AnnData(np.vstack([counts[:60], counts[:60]]), var=truth.var)
    new.X[60:, 2388:] = counts[60:120, 2388:]
    scdc.tl.dc_project(new, known)
    assert new.obs["dc_cluster_outlier"][:60].mean() < 0.1
    assert new.obs["dc_cluster_outlier"][60:].mean() > 0.6


def test_a_cell_without_its_types_markers_is_flagged_even_alone(reference, truth):
    counts = dense(truth.X)
    between = np.where(np.arange(2400) >= 2388, counts[70], counts[10])[None]
    for row, is_flagged in (counts[[10]], False), (between, True):
        new = ad.AnnData(row, var=truth.var)
        scdc.tl.dc_project(new, reference, labels="label")
        assert new.obs["label_outlier"].iloc[0] == is_flagged


@pytest.mark.parametrize("batch_key", ["batch", None])
def test_a_new_batch_is_moved_onto_a_corrected_reference(batch_key):
    everything = nested_types(per_type=200, batches=3)
    known = typed(everything[everything.obs["batch"] != "2"].copy(), batch_key="batch")
    truth = everything[everything.obs["batch"] == "2"]
    new = unlabelled(truth)
    if batch_key is None:
        del new.obs["batch"]
    scdc.tl.dc_project(new, known, labels="label", batch_key=batch_key)
    assert accuracy(new, truth) > 0.98
    assert new.obs["label_outlier"].mean() < 0.05
    named = known.obs.groupby("dc_cluster", observed=True)["label"].first().astype(str)
    assert (new.obs["dc_cluster"].astype(str).map(named) == truth.obs["label"]).mean() > 0.95
    assert new.obs["dc_cluster_outlier"].mean() < 0.1
    scdc.tl.dc_cluster(new, refine=True, key_added="own")
    assert new.obs["own"].nunique() == 6


def test_a_batch_of_one_new_type_is_not_taken_for_a_known_one():
    everything = nested_types(per_type=200, batches=3)
    obs = everything.obs
    known = typed(
        everything[(obs["batch"] != "2") & (obs["class"] != "2")].copy(), batch_key="batch"
    )
    new = unlabelled(everything[(obs["batch"] == "2") & (obs["label"] == "4")])
    scdc.tl.dc_project(new, known, labels="label", batch_key="batch")
    assert new.obs["label_outlier"].mean() > 0.9


def test_missing_genes_in_any_order(reference, truth):
    new = unlabelled(truth)[:, np.random.default_rng(0).permutation(2400)[:1600]].copy()
    with pytest.warns(UserWarning, match="are missing"):
        scdc.tl.dc_project(new, reference, labels="label")
    assert accuracy(new, truth) > 0.97
    assert new.obs["label_outlier"].mean() < 0.1
    with pytest.raises(ValueError, match=r"Only \d+ of the .* lower min_overlap"):
        scdc.tl.dc_project(new[:, :50].copy(), reference, labels="label")


@pytest.mark.parametrize("storage", ["backed", "dask", "csc"])
def test_storage_changes_nothing(reference, truth, storage, tmp_path, monkeypatch):
    arguments = {"labels": "label", "batch_key": "batch"}
    expected = scdc.tl.dc_project(unlabelled(truth), reference, copy=True, **arguments)
    monkeypatch.setattr("scdc._passes.tiling.TILE_VALUES", 50_000)
    new = unlabelled(truth)
    if storage == "backed":
        new.write_h5ad(tmp_path / "new.h5ad")
        new = ad.read_h5ad(tmp_path / "new.h5ad", backed="r")
    elif storage == "dask":
        import dask.array as da

        new.X = da.from_array(new.X, chunks=(100, -1), asarray=False)
    else:
        new.X = new.X.tocsc()
    scdc.tl.dc_project(new, reference, **arguments)
    for name in "label", "label_outlier":
        assert new.obs[name].tolist() == expected.obs[name].tolist()
    np.testing.assert_allclose(*(a.obs["label_uncertainty"] for a in (new, expected)), atol=1e-4)


def test_unlabelled_cells_a_label_of_one_cell_and_a_single_label(reference, truth):
    known, new = reference.copy(), unlabelled(truth)
    labels = known.obs["label"].astype(object).where(np.arange(600) % 3 > 0)
    labels.iloc[0], labels.iloc[3] = "alone", ""
    known.obs["label"], known.obs["tissue"] = labels, "blood"
    scdc.tl.dc_project(new, known, labels=["label", "tissue"])
    assert accuracy(new, truth) > 0.97
    assert not new.obs["label"].isin([np.nan, ""]).any()
    assert set(new.obs["tissue"]) == {"blood"}
    assert (new.obs["tissue_uncertainty"] == 0).all()


def test_without_its_counts_a_reference_uses_its_tree(reference, truth):
    known, new = reference.copy(), unlabelled(truth)
    del known.X
    with pytest.warns(UserWarning, match="no longer has the counts"):
        scdc.tl.dc_project(new, known, labels="label")
    assert accuracy(new, truth) > 0.97


def test_the_papers_blocks_predict_by_amount():
    known, truth = (scdc.datasets.simulate(1, rng=seed) for seed in (1, 2))
    scdc.tl.dc_compress(known)
    new = scdc.tl.dc_project(ad.AnnData(truth.X, var=truth.var), known, labels="label", copy=True)
    assert accuracy(new, truth) == 1
    with pytest.raises(ValueError, match="cannot correct the paper's blocks"):
        scdc.tl.dc_project(truth, known, batch_key="label")


def test_clades_are_corrected_and_predict():
    known, truth = (nested_types(batches=2, seed=0)[half::2].copy() for half in (0, 1))
    known.var["genus"] = [f"genus {j // 4}" for j in range(2400)]
    scdc.tl.dc_compress(known, phylogeny="taxonomy", batch_key="batch")
    scdc.tl.dc_cluster(known)
    assert (pd.crosstab(known.obs["dc_cluster"], known.obs["class"]) > 0).sum(axis=1).max() == 1
    assert (pd.crosstab(known.obs["dc_cluster"], known.obs["batch"]) > 0).all(axis=None)
    new = scdc.tl.dc_project(unlabelled(truth), known, labels="class", copy=True)
    assert accuracy(new, truth, "class") == 1


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ("label", "already have 'label' in obs"),
        ("kind", "already have 'kind_outlier' in obs"),
        ("cell_type", r"no obs\['cell_type'\].*'label'"),
        ("depth", "ids or measurements"),
        ("nothing", "is empty"),
        ("dc_cluster", "projected by itself"),
        (3, "must name a column"),
    ],
)
def test_what_cannot_be_predicted(labels, message):
    known, new = typed(cell_types()), cell_types(seed=1)
    known.obs = known.obs.assign(kind=known.obs["label"], depth=np.arange(300.0), nothing=None)
    new.obs["kind_outlier"] = "mine"
    with pytest.raises(ValueError, match=message):
        scdc.tl.dc_project(new, known, labels=labels)
    assert set(written_keys(new)) == {"label", "kind_outlier"}
