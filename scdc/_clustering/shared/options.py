"""The settings that a clustering method is given."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Options:
    """A method and its checked settings. `None` stands for the method's default."""

    method: str
    n_clusters: list[int] | None = None
    models: list[str] | None = None
    criterion: str | None = None
    resolution: float | None = None
    seed: int = 0

    def as_params(self) -> dict[str, Any]:
        """Give the settings under the names of the tools' arguments."""
        params = dict(vars(self))
        params["random_state"] = params.pop("seed")
        return params
