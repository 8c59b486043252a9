"""The covariance models, named by three letters: volume λ, shape A and orientation D.

Each is Equal across clusters, Varying, or the Identity.
"""

from collections.abc import Iterable

from scdc._base.checks import one_of

IDENTITY, EQUAL, VARYING = 0, 1, 2

MULTIVARIATE = tuple("EII VII EEI VEI EVI VVI EEE VEE EVE VVE EEV VEV EVV VVV".split())  # noqa: SIM905
UNIVARIATE = ("E", "V")


def structure(model: str) -> tuple[int, int, int]:
    """Give the volume, shape and orientation as the numbers that the kernels take."""
    volume, shape, orientation = ("IEV".index(letter) for letter in model.ljust(3, "I"))
    return volume, shape, orientation


def n_parameters(model: str, n_clusters: int, d: int) -> int:
    copies = (0, 1, n_clusters)
    sizes = (1, d - 1, d * (d - 1) // 2)
    covariance = sum(
        copies[kind] * size for kind, size in zip(structure(model), sizes, strict=True)
    )
    return n_clusters - 1 + n_clusters * d + covariance


def check_models(models: str | Iterable[str]) -> list[str]:
    names = (
        list(models) if isinstance(models, Iterable) and not isinstance(models, str) else [models]
    )
    if not names:
        raise ValueError("models is empty. Pass names such as 'EEE', or None for all.")
    return [str(one_of("models", name, MULTIVARIATE + UNIVARIATE)) for name in names]


def resolve_models(models: list[str] | None, d: int) -> list[str]:
    """Give the models to fit in d dimensions. In one, only the volume means anything."""
    if models is None:
        return list(UNIVARIATE if d == 1 else MULTIVARIATE)
    return list(
        dict.fromkeys(
            name[0] if d == 1 else one_of("models", name, MULTIVARIATE) for name in models
        )
    )
