"""Gaussian mixtures as a clustering method."""

from scdc._base.arrays import Array
from scdc._clustering.mixture.models import n_parameters, resolve_models
from scdc._clustering.mixture.search import search
from scdc._clustering.shared.options import Options
from scdc._clustering.shared.result import Clustering, largest_first


def choose_mixture(points: Array, candidates: list[int], options: Options) -> Clustering:
    d = points.shape[1]
    found = search(
        points, candidates, resolve_models(options.models, d), str(options.criterion), options.seed
    )
    n_clusters, model = found.winner
    labels, uncertainty = found.mixture.assign(points)
    labels, order = largest_first(labels, n_clusters)
    fitted = vars(found.mixture.reordered(order)) | {
        "log_likelihood": found.log_likelihood,
        "n_parameters": n_parameters(model, n_clusters, d),
        "bic": found.bic,
    }
    selection = [(*each, score) for each, score in found.scores.items()]
    return Clustering(
        labels, n_clusters, model, found.scores[found.winner], selection, fitted, uncertainty
    )
