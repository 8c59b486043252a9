"""The compression and the mixtures as scikit-learn estimators."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    ClusterMixin,
    TransformerMixin,
)
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, check_non_negative, validate_data

from scdc._base.arrays import Array
from scdc._base.checks import Seed, one_of, resolve_seed
from scdc._base.threads import using_threads
from scdc._clustering import methods
from scdc._clustering.mixture.parameters import Mixture
from scdc._maps.kinds import BLOCKS, choose_kind
from scdc._maps.protocol import Request


class DataCompression(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Compress counts to `q` coordinates, as :func:`scdc.tl.dc_compress` does.

    Parameters
    ----------
    q
        The number of coordinates.
    blocks
        `"variance"`, `"given"` or `"modules"`.
    n_levels
        The paper's K. By default the largest count plus one.
    normalize
        For modules: `True` takes the values for counts, and `False` uses them as they are. By
        default the values decide.
    random_state
        The seed. Only modules use it.
    n_jobs
        The number of threads. By default all cores.

    Attributes
    ----------
    blocks_ : ndarray of shape (n_features,)
        Each feature's coordinate; for modules, that of its strongest weight.
    weights_ : ndarray of shape (n_features,)
        Each feature's weight in that coordinate.
    n_levels_ : int
        The K that was used; `None` for modules.
    input_ : dict
        What the matrix was taken for, and why.

    Examples
    --------
    >>> counts = scdc.datasets.simulate(1).X
    >>> scdc.DataCompression(q=2).fit_transform(counts).shape
    (100, 2)
    """

    def __init__(
        self,
        q: int | None = None,
        *,
        blocks: str = "variance",
        n_levels: int | None = None,
        normalize: bool | None = None,
        random_state: Seed = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.q = q
        self.blocks = blocks
        self.n_levels = n_levels
        self.normalize = normalize
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Choose the blocks and weights."""
        self._fit(X)
        return self

    def fit_transform(self, X: ArrayLike, y: object = None) -> Array:
        """Choose the blocks and weights, and return the coordinates."""
        return self._fit(X)

    def transform(self, X: ArrayLike) -> Array:
        """Apply the fitted weights to new counts."""
        check_is_fitted(self)
        counts = self._counts(X, reset=False)
        with using_threads(self.n_jobs):
            return self._map.apply(counts)[0]

    def _fit(self, X: ArrayLike) -> Array:
        kind = choose_kind(one_of("blocks", self.blocks, BLOCKS), {})
        least = kind.load().traits.least_variables
        counts = self._counts(X, ensure_min_samples=2, ensure_min_features=least)
        options = {
            name: value for name in kind.options if (value := getattr(self, name, None)) is not None
        }
        seed = resolve_seed(self.random_state) if kind.load().traits.is_learnt else 0
        with using_threads(self.n_jobs):
            fitted = kind.load().fit(
                counts, Request([self.q], self.blocks, None, seed, None, options)
            )
        self._map = fitted.maps[0]
        parts = self._map.store()
        self.blocks_, self.weights_ = parts.block, parts.weight
        self.input_ = dict(parts.entries["input"])
        self.n_levels_: int | None = fitted.params.get("n_levels")
        self._n_features_out = fitted.coordinates[0].shape[1]
        return fitted.coordinates[0]

    def _counts(self, X: ArrayLike, **checks: Any) -> Any:
        counts = validate_data(self, X, accept_sparse=("csr", "csc"), **checks)
        check_non_negative(counts, "DataCompression, which takes counts")
        return counts

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.positive_only = True
        return tags


class ModelBasedClustering(ClusterMixin, BaseEstimator):
    """Gaussian mixtures with the covariance model and number of clusters chosen as mclust does.

    Parameters
    ----------
    n_clusters
        One number, or the candidates. By default 1 to 10.
    models
        The covariance models to try, such as `"EEE"`. By default all 14.
    criterion
        `"bic"` or `"icl"`. Higher is better, as in mclust; scikit-learn's BIC has the other sign.
    random_state
        The seed. It is used only above 2,000 samples.
    n_jobs
        The number of threads. By default all cores.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
        Each sample's cluster, from 0, largest cluster first.
    n_clusters_ : int
        The chosen number of clusters.
    model_ : str
        The chosen covariance model.
    bic_ : float
        2 · `log_likelihood_` − `n_parameters_` · log n.
    selection_ : DataFrame
        Each candidate's `n_clusters`, `model` and `score`, NaN for a singular fit.
    weights_ : ndarray of shape (n_clusters,)
        The clusters' shares.
    means_ : ndarray of shape (n_clusters, n_features)
        Their means.
    covariances_ : ndarray of shape (n_clusters, n_features, n_features)
        Their covariances.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> pipeline = make_pipeline(scdc.DataCompression(q=2), scdc.ModelBasedClustering())
    >>> labels = pipeline.fit_predict(scdc.datasets.simulate(1).X)
    >>> pipeline[-1].n_clusters_
    2
    """

    def __init__(
        self,
        n_clusters: int | Iterable[int] | None = None,
        *,
        models: str | Iterable[str] | None = None,
        criterion: str = "bic",
        random_state: Seed = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.models = models
        self.criterion = criterion
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Fit every candidate and keep the best."""
        options = methods.checked_options(
            "gmm",
            n_clusters=self.n_clusters,
            models=self.models,
            criterion=self.criterion,
            seed=resolve_seed(self.random_state),
        )
        points = validate_data(self, X, dtype=np.float64, order="C", ensure_min_samples=2)
        with using_threads(self.n_jobs):
            result = methods.cluster(points, options)
        if methods.is_at_top_of_range(result, options):
            methods.warn_at_top_of_range(result.n_clusters)
        fitted = result.fitted
        self.labels_, self.n_clusters_, self.model_ = result.labels, result.n_clusters, result.model
        self.weights_, self.means_, self.covariances_ = (
            fitted["weights"],
            fitted["means"],
            fitted["covariances"],
        )
        self.bic_, self.log_likelihood_ = fitted["bic"], fitted["log_likelihood"]
        self.n_parameters_ = fitted["n_parameters"]
        self.selection_ = pd.DataFrame(result.selection, columns=["n_clusters", "model", "score"])
        return self

    def predict(self, X: ArrayLike) -> NDArray[np.intp]:
        """Give each sample's likeliest cluster."""
        return self.predict_proba(X).argmax(axis=1)

    def predict_proba(self, X: ArrayLike) -> Array:
        """Give each sample's probability of each cluster."""
        return self._posterior(X)[0]

    def score_samples(self, X: ArrayLike) -> Array:
        """Give the log of the mixture's density at each sample."""
        return self._posterior(X)[1]

    def score(self, X: ArrayLike, y: object = None) -> float:
        """Give the mean log-density of the samples."""
        return float(self.score_samples(X).mean())

    def _posterior(self, X: ArrayLike) -> tuple[Array, Array]:
        check_is_fitted(self)
        points = validate_data(self, X, dtype=np.float64, reset=False)
        return Mixture(self.weights_, self.means_, self.covariances_).posterior(points)
