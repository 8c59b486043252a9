"""A matrix with its ids, as every reader hands it over."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from scdc._base.messages import some_of, warn
from scdc._read.columns import storable
from scdc._read.errors import ReadError

if TYPE_CHECKING:
    from anndata import AnnData


@dataclass
class Counts:
    """A sparse matrix the way round that the file has it, and what is known about its axes."""

    matrix: Any
    rows: pd.DataFrame
    columns: pd.DataFrame
    #: None when the file does not say.
    rows_are_samples: bool | None = None
    #: The format fixes the orientation, so metadata cannot overrule it.
    is_fixed: bool = False
    #: What the reader chose, such as a rank or a sheet.
    choices: dict[str, str] = field(default_factory=dict)

    def take(self, rows: Any = slice(None), columns: Any = slice(None)) -> Counts:
        return replace(
            self,
            matrix=self.matrix.tocsr()[rows][:, columns],
            rows=self.rows.iloc[rows].copy(),
            columns=self.columns.iloc[columns].copy(),
        )

    def to_anndata(self, rows_are_samples: bool) -> AnnData:
        from anndata import AnnData
        from anndata.utils import make_index_unique
        from scipy import sparse

        matrix, obs, var = self.matrix, self.rows, self.columns
        if not rows_are_samples:
            matrix, obs, var = matrix.T, var, obs
        if 0 in matrix.shape:
            raise ReadError(
                f"it has {len(obs)} samples and {len(var)} features. Export the table again."
            )
        if not obs.index.is_unique:
            raise ReadError(
                f"sample ids are repeated: {_repeats(obs.index)}. Rename or merge them, or pass "
                "transpose=True if they are features."
            )
        obs, var = storable(obs), storable(var)
        if not var.index.is_unique:
            warn(
                f"Feature ids are repeated: {_repeats(var.index)}. "
                "They are kept apart, with -1, -2, ... added."
            )
            var.index = make_index_unique(var.index)
        # The type that pandas gives text, and that the ids have again after saving.
        obs.index, var.index = pd.Index(list(obs.index)), pd.Index(list(var.index))
        matrix = sparse.csr_matrix(_narrowed(matrix))
        matrix.eliminate_zeros()
        matrix.sum_duplicates()
        return AnnData(matrix, obs=obs, var=var)


def with_ids(ids: Any, columns: Any = None) -> pd.DataFrame:
    """Make the frame for one axis."""
    return pd.DataFrame(columns, index=pd.Index([str(name) for name in ids], dtype=object))


def compressed_columns(values: Any, rows: Any, starts: Any, shape: tuple[int, int]) -> Any:
    """Make a CSC matrix of a file's arrays, checked because SciPy trusts stored indices."""
    from scipy import sparse

    places = []
    for stored in map(np.asarray, (rows, starts)):
        # R has no 64-bit integers, and writes doubles in their place.
        if stored.dtype.kind == "f" and (stored % 1 != 0).any():
            raise ReadError("its matrix has a fractional position. Export it again.")
        places.append(stored if stored.dtype.kind == "i" else stored.astype(np.int64))
    matrix = sparse.csc_matrix((values, *places), shape)
    matrix.check_format(full_check=True)
    return matrix


def _repeats(ids: pd.Index) -> str:
    return some_of(ids[ids.duplicated()].unique())


def _narrowed(matrix: Any) -> Any:
    """Store whole numbers as integers, so that the type does not depend on the format."""
    values = matrix.data
    if values.dtype.kind == "f" and not (np.trunc(values) == values).all():
        return matrix
    largest = max(float(values.max(initial=0)), -float(values.min(initial=0)))
    if largest < 2**63:
        matrix.data = values.astype(np.int32 if largest < 2**31 else np.int64, copy=False)
    return matrix
