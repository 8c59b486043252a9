import anndata as ad
import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score as ari

from scdc._base.neighbours import nearest_neighbours
from tests.support import agreement, blobs, cell_types, clustered, dense, typed


def test_neighbours_are_exact():
    points = np.random.default_rng(0).normal(size=(300, 7)) + 1000
    np.testing.assert_array_equal(
        nearest_neighbours(points, 6), cdist(points, points).argsort(1)[:, :6]
    )


@pytest.mark.parametrize("n", [45, 600, 7000])
@pytest.mark.parametrize("d", [2, 10])
@pytest.mark.parametrize("groups", [1, 3])
def test_the_number_of_modes_does_not_follow_n(n, d, groups):
    points, truth = blobs(n, d, groups, gap=10)
    assert ari(truth, clustered(points, method="modes").obs["dc_cluster"]) == 1


@pytest.mark.parametrize("n", [40, 400, 2000])
def test_one_population_at_tenfold_depth_is_one_cluster(n):
    assert typed(cell_types(n, types=1, depth=(300, 3000))).uns["dc_cluster"]["n_clusters"] == 1


def test_thinning_half_the_cells_splits_no_type():
    adata = cell_types(1200, types=4, depth=(1400, 1600))
    counts = dense(adata.X).astype(int)
    counts[:600] = np.random.default_rng(1).binomial(counts[:600], 1 / 3)
    adata.X = counts
    assert agreement(typed(adata)) == 1


def test_a_rare_type_gets_its_own_cluster():
    adata = typed(cell_types(100_000, 200, 4, shares=[0.5, 0.3, 0.195, 0.005]))
    assert ((adata.obs["label"] == "3") == (adata.obs["dc_cluster"] == "3")).all()
    assert adata.uns["dc_cluster"]["n_clusters"] == 4


@pytest.mark.parametrize("repeats", [(100, 5), (3, 40)])
def test_copies_of_rows_make_no_clusters(repeats):
    points, truth = blobs(repeats[0], 5)
    found = clustered(points.repeat(repeats[1], 0), method="modes").obs["dc_cluster"]
    assert ari(truth.repeat(repeats[1]), found) == 1


@pytest.mark.parametrize("method", ["modes", "leiden"])
@pytest.mark.parametrize("k", [1, 2, 3, 7, 40, 90])
def test_one_number_gives_exactly_that_many(method, k):
    adata = clustered(blobs(90)[0], k, method=method)
    sizes = adata.obs["dc_cluster"].value_counts(sort=False)
    assert len(sizes) == k == adata.uns["dc_cluster"]["n_clusters"]
    assert sizes.is_monotonic_decreasing
    assert sizes.min() > 0


def test_candidates_bound_the_choice():
    assert clustered(blobs()[0], range(5, 9), method="modes").uns["dc_cluster"]["n_clusters"] == 5


def test_leiden_follows_its_resolution(monkeypatch):
    points, truth = blobs(900, 10)
    assert clustered(points, method="leiden", resolution=5).uns["dc_cluster"]["n_clusters"] > 6
    monkeypatch.setattr("scdc._clustering.leiden._SAMPLE_ROWS", 300)
    result = clustered(points, method="leiden", resolution=0.2)
    assert ari(truth, result.obs["dc_cluster"]) == 1
    # Three equal groups with no link between them have a modularity of 1 - 1/3.
    assert result.uns["dc_cluster"]["score"] == pytest.approx(2 / 3, abs=0.02)
    with pytest.raises(ValueError, match="resolution is for method='leiden'"):
        clustered(points, resolution=1)


def test_sorted_blood_cells(data):
    adata = typed(ad.read_h5ad(data / "labelled" / "zheng_sorted.h5ad"))
    # scanpy's usual pipeline reaches 0.64.
    assert agreement(adata) > 0.64


@pytest.mark.filterwarnings("ignore::UserWarning:rdata")
def test_gut_samples_of_two_peoples(data):
    import rdata

    (study,) = rdata.read_rda(data / "upstream" / "Martinez.RData").values()
    assert (
        agreement(
            typed(ad.AnnData(study["otutable"].T.to_numpy(), obs={"label": study["sampleinfo"]}))
        )
        > 0.9
    )
