import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score as ari
from sklearn.metrics import silhouette_score

from scdc._clustering.shared.small_groups import _cuts, small_groups
from tests.support import blobs, clustered


def test_widths_are_scikit_learns():
    points = np.random.default_rng(0).normal(size=(25, 3))
    cuts = list(_cuts(points))
    assert [len(set(labels)) for _, labels in cuts] == list(range(12, 1, -1))
    for width, labels in cuts:
        assert width == pytest.approx(silhouette_score(points, labels))


@pytest.mark.parametrize(("n", "d", "groups"), [(26, 10, 9), (12, 4, 4), (90, 30, 30)])
def test_triplicates_are_found(n, d, groups):
    points, truth = blobs(n, d, groups, gap=20)
    for wanted in None, groups:
        assert ari(truth, clustered(points, wanted, method="modes").obs["dc_cluster"]) == 1
    for wanted in 2, groups + 2:
        assert clustered(points, wanted, method="modes").obs["dc_cluster"].nunique() == wanted


@pytest.mark.parametrize("n", [4, 7, 12, 26, 60, 200])
@pytest.mark.parametrize("d", [2, 5, 30])
def test_one_gaussian_has_no_small_groups(n, d):
    rng = np.random.default_rng(0)
    for decay in np.linspace(0.2, 1, 10):
        points = rng.normal(size=(n, d)) * decay ** np.arange(d)
        assert small_groups(points, np.zeros(n, np.intp), 0) is None


def test_an_outlier_is_no_group():
    points = np.random.default_rng(0).normal(size=(14, 3))
    points[0] += 100
    assert small_groups(points, np.zeros(14, np.intp), 0) is None
