"""One entry to every clustering method, with its options checked in one place."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from scdc._checks import one_of, whole_numbers
from scdc._clustering.mixture.models import check_models, n_parameters, resolve_models
from scdc._clustering.mixture.search import search
from scdc._clustering.result import Clustering, largest_first
from scdc._messages import warn

Array = NDArray[np.float64]

_CRITERIA = {"gmm": ("bic", "icl"), "kmeans": ("silhouette", "gap")}
_METHODS = ("gmm", "kmeans", "modes", "leiden")
_DEFAULT_CANDIDATES = {"gmm": range(1, 11), "kmeans": range(2, 11)}


@dataclass(frozen=True)
class Options:
    """A method and its settings. `None` stands for the method's default."""

    method: str
    n_clusters: list[int] | None
    models: list[str] | None
    criterion: str | None
    resolution: float | None
    seed: int

    @classmethod
    def checked(
        cls,
        method: str,
        *,
        n_clusters: int | Iterable[int] | None = None,
        models: str | Iterable[str] | None = None,
        criterion: str | None = None,
        resolution: float | None = None,
        seed: int = 0,
    ) -> "Options":
        method = one_of("method", method, _METHODS)
        for name, value, users in (
            ("models", models, ["gmm"]),
            ("criterion", criterion, list(_CRITERIA)),
            ("resolution", resolution, ["leiden"]),
        ):
            if value is not None and method not in users:
                wanted = " or ".join(f"method={user!r}" for user in users)
                raise ValueError(f"{name} is for {wanted}, not {method!r}. Pass that, or drop it.")
        if criteria := _CRITERIA.get(method):
            criterion = (
                criteria[0] if criterion is None else one_of("criterion", criterion, criteria)
            )
        if method == "leiden":
            resolution = 1.0 if resolution is None else float(resolution)
            if not 0 < resolution < np.inf:
                raise ValueError(f"resolution={resolution} is not valid. Pass a number above 0.")
        candidates = None if n_clusters is None else whole_numbers("n_clusters", n_clusters)
        names = None if models is None else check_models(models)
        return cls(method, candidates, names, criterion, resolution, seed)

    def as_params(self) -> dict[str, Any]:
        """Give the settings under the names of the tools' arguments."""
        params = dict(vars(self))
        params["random_state"] = params.pop("seed")
        return params

    @property
    def wanted(self) -> list[int]:
        """The candidates, or none where the method finds the number by itself."""
        return self.n_clusters or list(_DEFAULT_CANDIDATES.get(self.method, []))

    def candidates(self, n_rows: int) -> list[int]:
        if self.wanted and self.wanted[0] > n_rows:
            raise ValueError(
                f"n_clusters={self.wanted[0]} is more than the {n_rows} observations. "
                "Pass a smaller number."
            )
        return [g for g in self.wanted if g <= n_rows]


def default_method(blocks: str | None) -> str:
    return "modes" if blocks == "modules" else "gmm"


def as_points(embedding: Any, name: str) -> Array:
    """Check an embedding, and give it as a float64 table."""
    try:
        values = np.asarray(embedding.toarray() if sparse.issparse(embedding) else embedding)
        points = values if values.dtype.kind == "c" else np.ascontiguousarray(values, np.float64)
    except (TypeError, ValueError):
        points = None
    if points is None or points.dtype != np.float64:
        raise ValueError(
            f"{name} holds something other than real numbers. Pass a numeric embedding."
        )
    points = points[:, None] if points.ndim == 1 else points
    if points.ndim != 2 or len(points) < 2 or points.shape[1] == 0:
        raise ValueError(
            f"{name} has shape {points.shape}. "
            "Pass a table with at least 2 observations and 1 column."
        )
    if not np.isfinite(points).all():
        row, column = np.argwhere(~np.isfinite(points))[0]
        raise ValueError(
            f"{name} holds NaN or an infinite value in row {row}, column {column}. "
            "Drop such observations, or compute the embedding again."
        )
    return points


def cluster(points: Array, options: Options) -> Clustering:
    candidates = options.candidates(len(points))
    if options.method == "gmm":
        return _choose_mixture(points, candidates, options)
    if options.method == "modes":
        from scdc._clustering.modes import find_modes

        return find_modes(points, candidates, options.seed)
    if options.method == "leiden":
        from scdc._clustering.leiden import find_communities

        return find_communities(points, candidates, options.resolution or 1.0, options.seed)
    from scdc._clustering.kmeans import choose_kmeans

    return choose_kmeans(points, candidates, str(options.criterion), options.seed)


def is_at_top_of_range(result: Clustering, options: Options) -> bool:
    """Tell whether a wider range of candidates might have given more clusters."""
    wanted = options.wanted
    return len(wanted) > 1 and result.n_clusters == wanted[-1] < len(result.labels) - 1


def warn_at_top_of_range(n_clusters: int, where: str = "") -> None:
    warn(
        f"The best number of clusters{where}, {n_clusters}, is the largest that was tried. "
        f"Widen the search with n_clusters=range(2, {2 * n_clusters + 1})."
    )


def _choose_mixture(points: Array, candidates: list[int], options: Options) -> Clustering:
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
