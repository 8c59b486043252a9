"""The vectors of ids and annotations in an HDF5 file."""

from typing import Any


def values_of(dataset: Any) -> Any:
    """Read a dataset as a list, with its bytes as text."""
    return _decoded(dataset[()].tolist())


def _decoded(value: Any) -> Any:
    if isinstance(value, list):
        return [_decoded(item) for item in value]
    return value.decode("utf-8") if isinstance(value, bytes) else value
