"""Taking the counts out of an AnnData, and making it ready to be written to."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.typing import NDArray
from scipy import sparse

from scdc._keys import CompressionKeys, MissingResultError
from scdc._messages import some_of, warn

_PEEK_ROWS = 200


def require_writable(adata: AnnData, copy: bool) -> None:
    """Raise now what would otherwise be raised after all the work."""
    if not isinstance(adata, AnnData):
        raise TypeError(
            f"Expected an AnnData, not {type(adata).__name__}. Wrap a matrix with "
            "anndata.AnnData(X), or use scdc.DataCompression and scdc.ModelBasedClustering."
        )
    if adata.isbacked and adata.is_view:
        raise ValueError(
            "A view of a backed AnnData cannot take results. Load it with adata.to_memory(), "
            "or pass the whole file."
        )
    if adata.isbacked and copy:
        raise ValueError(
            "A backed AnnData cannot be copied. Drop copy=True: the file is not changed."
        )


def require_free(adata: AnnData, key: str, tool: str) -> None:
    """Refuse to replace the result of another of our tools."""
    existing = adata.uns.get(key)
    owner = existing.get("tool") if isinstance(existing, Mapping) else None
    if isinstance(owner, str) and owner.startswith("dc_") and owner != tool:
        raise ValueError(f"uns[{key!r}] holds the result of {owner}. Pass another key_added.")


def writable(adata: AnnData, copy: bool) -> AnnData:
    """Give the object that takes the results. A view parts from its parent, as in scanpy."""
    if copy:
        return adata.copy()
    if adata.is_view:
        adata._init_as_actual(adata.copy())
    return adata


def without_none(**values: Any) -> dict[str, Any]:
    """Older releases of anndata cannot read a stored None."""
    return {name: value for name, value in values.items() if value is not None}


def write_map(
    adata: AnnData,
    keys: CompressionKeys,
    block: NDArray[np.int32],
    weight: NDArray[np.float64],
    variance: NDArray[np.float64],
    module_weights: NDArray[np.float64] | None,
) -> None:
    adata.var[keys.block] = block
    adata.var[keys.weight] = weight
    adata.var[keys.variance] = variance
    if module_weights is not None:
        adata.varm[keys.varm] = module_weights
    elif keys.varm in adata.varm:
        del adata.varm[keys.varm]


def write_column(adata: AnnData, name: str, values: NDArray[Any] | None) -> None:
    """Set a column of obs, or remove the one that an earlier run left."""
    if values is not None:
        adata.obs[name] = values
    elif name in adata.obs.columns:
        del (adata.obs if isinstance(adata.obs, pd.DataFrame) else adata.obs.ds)[name]


def as_labels(labels: NDArray[np.integer], names: Sequence[str] | None = None) -> pd.Categorical:
    """Give each numbered cluster its name, which several may share. By default it is the number."""
    codes, categories = pd.factorize(
        np.array(names or [str(g) for g in range(labels.max() + 1)], object)
    )
    return pd.Categorical.from_codes(codes[labels], categories)


def write_labels(adata: AnnData, key: str, labels: pd.Categorical) -> None:
    adata.obs[key] = labels
    # scanpy's plots fail on the colours and dendrogram of an earlier clustering.
    adata.uns.pop(f"{key}_colors", None)
    adata.uns.pop(f"dendrogram_{key}", None)


@dataclass(frozen=True)
class Counts:
    """The matrix that a tool works on, and the names for messages about it."""

    adata: AnnData
    layer: str | None
    matrix: Any

    @classmethod
    def of(cls, adata: AnnData, layer: str | None) -> "Counts":
        if layer is not None and layer not in adata.layers:
            raise MissingResultError(
                f"There is no layers[{layer!r}]. Pass layer=None for X, or one of: "
                f"{some_of(adata.layers)}."
            )
        if layer is not None:
            return cls(adata, layer, adata.layers[layer])
        try:
            matrix = adata.X if not adata.isbacked or "X" in adata.file else None
        except (KeyError, RuntimeError) as error:
            raise OSError(
                f"X cannot be read from {adata.filename}. The file may be truncated or damaged: "
                "copy or write it again."
            ) from error
        if matrix is None:
            raise ValueError(
                f"X is empty. Pass layer= to name the counts. Layers: {some_of(adata.layers)}."
            )
        return cls(adata, layer, matrix)

    @property
    def name(self) -> str:
        return "X" if self.layer is None else f"layers[{self.layer!r}]"

    def advice(self) -> str:
        """Say where raw counts might be."""
        for name, matrix in self.adata.layers.items():
            if name not in (self.layer, None) and _looks_like_counts(matrix):
                return f"Pass layer={name!r}, which holds whole counts"
        return "Pass raw counts, in X or through layer="

    def warn_of_fractions(self) -> None:
        warn(f"{self.name} holds fractions, but the method is for whole counts. {self.advice()}.")

    @contextmanager
    def naming_bad_values(self) -> Iterator[None]:
        from scdc._passes.survey import BadValueError

        try:
            yield
        except BadValueError as bad:
            raise ValueError(
                f"{self.name} holds {bad.kind} at observation {self.adata.obs_names[bad.row]!r} "
                f"(row {bad.row}), variable {self.adata.var_names[bad.column]!r} (column "
                f"{bad.column}). "
                "Values must be finite and not negative, so scaled data will not do. "
                f"{self.advice()}."
            ) from None


def _looks_like_counts(matrix: Any) -> bool:
    if sparse.issparse(matrix):
        values = matrix.data[: _PEEK_ROWS * matrix.shape[1]]
    elif isinstance(matrix, np.ndarray):
        values = matrix[:_PEEK_ROWS]
    else:
        # Peeking into a lazy array could cost a pass over a file.
        return bool(matrix.dtype.kind in "iu")
    if values.dtype.kind not in "biuf":
        return False
    return bool(
        values.any() and (np.isfinite(values) & (values >= 0) & (values == np.floor(values))).all()
    )


def variable_mask(adata: AnnData, mask_var: Any) -> tuple[NDArray[np.bool_] | None, Any]:
    """Resolve `mask_var` as `scanpy.pp.pca` does. Return the mask, and the argument to store."""
    if mask_var is ...:
        mask_var = "highly_variable" if "highly_variable" in adata.var.columns else None
    if mask_var is None:
        return None, None
    is_name = isinstance(mask_var, str)
    mask = np.asarray(var_column(adata, mask_var, "mask_var") if is_name else mask_var)
    if mask.dtype != bool or mask.shape != (adata.n_vars,):
        raise ValueError(
            f"mask_var must hold True or False for each of the {adata.n_vars} variables, not "
            f"{mask.dtype} of shape {mask.shape}. Pass such a mask, or None for all variables."
        )
    return mask, mask_var if is_name else mask.copy()


def var_column(adata: AnnData, name: str, argument: str, others: str = "") -> pd.Series:
    if name not in adata.var.columns:
        raise MissingResultError(
            f"{argument}={name!r} is not a column of var. "
            f"Pass {others}one of its columns: {some_of(adata.var.columns, 10)}."
        )
    column = adata.var[name]
    return column if isinstance(column, pd.Series) else column.to_series()
