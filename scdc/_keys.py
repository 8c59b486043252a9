"""The names under which results are stored in an AnnData, and how to find them again."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from scdc._messages import some_of

FORMAT_VERSION = 1


@dataclass(frozen=True)
class CompressionKeys:
    obsm: str = "X_dc"
    uns: str = "dc"
    varm: str = "dc_weights"
    block: str = "dc_block"
    weight: str = "dc_weight"
    variance: str = "dc_variance"

    @classmethod
    def named(cls, key: str | None) -> "CompressionKeys":
        """Give the keys for a `key_added`."""
        return cls() if key is None else cls.of_embedding(check_key(key))

    @classmethod
    def of_embedding(cls, key: str) -> "CompressionKeys":
        if key == "X_dc":
            return cls()
        return cls(key, key, key, f"{key}_block", f"{key}_weight", f"{key}_variance")


def check_key(key: Any) -> str:
    # HDF5 and Zarr would read these as paths, and anndata keeps "_index" for itself.
    if not isinstance(key, str) or key in ("", ".", "..", "_index") or "/" in key or "\\" in key:
        raise ValueError(
            f"key_added={key!r} could not be saved. Pass a plain name without slashes."
        )
    return key


def stored(adata: Any, key: str, tool: str) -> Mapping[str, Any] | None:
    """Give what `tool` wrote to `uns[key]`, if it did."""
    result = adata.uns.get(key)
    if not isinstance(result, Mapping) or result.get("tool") != tool:
        return None
    if result["format_version"] > FORMAT_VERSION:
        raise ValueError(
            f"uns[{key!r}] has format version {result['format_version']}, and this scdc reads up "
            f"to {FORMAT_VERSION}. Upgrade scdc."
        )
    return result


def require_stored(adata: Any, key: str, tool: str) -> Mapping[str, Any]:
    result = stored(adata, key, tool)
    if result is None:
        others = [name for name in adata.uns if stored(adata, name, tool)]
        hint = f", or pass the key of an existing result: {some_of(others)}" if others else ""
        raise MissingResultError(
            f"uns[{key!r}] has no result of {tool}. Run scdc.tl.{tool} first{hint}."
        )
    return result


def require_embedding(adata: Any, key: str) -> Any:
    if key not in adata.obsm:
        hint = f", or pass one of {some_of(adata.obsm)} as use_rep" if len(adata.obsm) else ""
        raise MissingResultError(f"There is no obsm[{key!r}]. Run scdc.tl.dc_compress first{hint}.")
    return adata.obsm[key]


def obs_column(adata: Any, name: str) -> pd.Series:
    if name not in adata.obs.columns:
        tool = next(
            (each for each in ("dc_cluster", "dc_ensemble") if str(name).startswith(each)), None
        )
        remedy = f"Run scdc.tl.{tool} first, or pass" if tool else "Pass"
        raise MissingResultError(
            f"There is no obs[{name!r}]. {remedy} one of these columns: "
            f"{some_of(adata.obs.columns, 10)}."
        )
    column = adata.obs[name]
    return column if isinstance(column, pd.Series) else column.to_series()


class MissingResultError(KeyError, ValueError):
    """Something is not in the AnnData. scanpy raises either parent for that, so both are caught."""

    def __str__(self) -> str:
        return str(self.args[0])
