import numpy as np
import pytest
from scipy.stats import multivariate_normal
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import scdc
from tests.support import blobs, tied_counts


@pytest.mark.filterwarnings("ignore:The best number of clusters")
@parametrize_with_checks([scdc.DataCompression(), scdc.ModelBasedClustering()])
def test_scikit_learn_conventions(estimator, check):
    if "array_api" in check.func.__name__:
        pytest.skip("the estimators do not claim the array API")
    check(estimator)


def test_pipeline_gives_what_the_tools_give(array_type):
    adata = scdc.datasets.simulate(4)
    pipeline = make_pipeline(scdc.DataCompression(3), scdc.ModelBasedClustering())
    labels = pipeline.fit_predict(array_type(adata.X))
    scdc.tl.dc_compress(adata, 3)
    scdc.tl.dc_cluster(adata)
    np.testing.assert_array_equal(labels, adata.obs["dc_cluster"].cat.codes)
    np.testing.assert_array_equal(pipeline.predict(adata.X), labels)
    assert pipeline[-1].bic_ == pytest.approx(adata.uns["dc_cluster"]["score"])


def test_new_rows_get_the_fitted_weights():
    fitted = scdc.DataCompression(2).fit(tied_counts())
    new = 50 * tied_counts(seed=1)
    table = fitted.weights_[:, None] * (fitted.blocks_[:, None] == [0, 1])
    np.testing.assert_allclose(fitted.transform(new), new @ table, rtol=1e-12)


@pytest.mark.parametrize("d", [2, 5, 11])
def test_probabilities_and_densities_agree_with_scipy(d):
    points, _ = blobs(d=d, gap=2)
    fitted = scdc.ModelBasedClustering(3, models="VVV").fit(points)
    parts = zip(fitted.weights_, fitted.means_, fitted.covariances_, strict=True)
    joint = np.column_stack([w * multivariate_normal(m, c).pdf(points) for w, m, c in parts])
    np.testing.assert_allclose(fitted.score_samples(points), np.log(joint.sum(1)), rtol=1e-11)
    np.testing.assert_allclose(
        fitted.predict_proba(points), joint / joint.sum(1)[:, None], atol=1e-11
    )
    assert fitted.log_likelihood_ == pytest.approx(np.log(joint.sum(1)).sum(), rel=1e-11)
