"""A rectangular piece of a matrix, in the few forms that the kernels take."""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from scdc._passes.survey_kernels import keep_entries

Part = TypeVar("Part")
Layout: TypeAlias = Literal["dense", "csr", "csc"]

_KERNEL_TYPES = tuple(map(np.dtype, (np.float32, np.float64, np.int32, np.int64, np.uint64)))


def frozen(array: NDArray[Any], dtype: Any) -> NDArray[Any]:
    """Return a contiguous read-only view, so that one compiled kernel serves every buffer."""
    view = np.ascontiguousarray(array, dtype=dtype).view()
    view.flags.writeable = False
    return view


def _kernel_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Choose a type that holds every value exactly and that the kernels are compiled for."""
    if dtype in _KERNEL_TYPES:
        return dtype
    if dtype.itemsize <= 2:
        return np.dtype(np.float32)
    return np.dtype({"i": np.int64, "u": np.uint64}.get(dtype.kind, np.float64))


_NO_INDICES = frozen(np.empty(0), np.uint32)
_NO_POINTERS = frozen(np.empty(0), np.int64)


@dataclass(frozen=True)
class Tile:
    """Part of a matrix. `indices` and `pointers` are as in SciPy, and empty for a dense tile."""

    layout: Layout
    first_row: int
    first_column: int
    shape: tuple[int, int]
    values: NDArray[Any]
    indices: NDArray[Any]
    pointers: NDArray[np.int64]
    is_boolean: bool = False

    @classmethod
    def dense(cls, values: NDArray[Any], origin: tuple[int, int]) -> Self:
        values = frozen(values, _kernel_type(values.dtype))
        return cls(
            "dense", *origin, (len(values), values.shape[1]), values, _NO_INDICES, _NO_POINTERS
        )

    @classmethod
    def compressed(
        cls,
        layout: Layout,
        arrays: tuple[NDArray[Any], NDArray[Any], NDArray[Any]],
        shape: tuple[int, int],
        origin: tuple[int, int],
    ) -> Self:
        values, indices, pointers = arrays
        # Unsigned indices spare the kernels a test for negative ones at every value.
        narrow = indices.dtype.itemsize <= 4
        indices = frozen(indices, np.int32 if narrow else np.int64)
        return cls(
            layout,
            *origin,
            shape,
            frozen(values, _kernel_type(values.dtype)),
            indices.view(np.uint32 if narrow else np.uint64),
            frozen(pointers, np.int64),
            is_boolean=values.dtype.kind == "b",
        )

    @property
    def rows(self) -> slice:
        return slice(self.first_row, self.first_row + self.shape[0])

    @property
    def columns(self) -> slice:
        return slice(self.first_column, self.first_column + self.shape[1])

    @property
    def arrays(self) -> tuple[NDArray[Any], NDArray[Any], NDArray[np.int64]]:
        return self.values, self.indices, self.pointers

    def to_scipy(self) -> Any:
        """Wrap a sparse tile's arrays, or convert a dense tile to CSR."""
        if self.layout == "dense":
            return sparse.csr_array(self.values)
        signed = self.indices.view(f"i{self.indices.itemsize}")
        pointers = self.pointers.astype(signed.dtype) if signed.size < 2**31 else self.pointers
        make = sparse.csr_array if self.layout == "csr" else sparse.csc_array
        return make((self.values, signed, pointers), shape=self.shape)

    def to_csr(self) -> "Tile":
        return self if self.layout == "csr" else self._holding(self.to_scipy().tocsr())

    def without_repeats(self) -> "Tile":
        """Add up the entries that are stored more than once, in a type that holds them."""
        if self.layout == "dense":
            return self
        wide = np.float64 if self.values.dtype.kind == "f" else np.int64
        matrix = replace(self, values=self.values.astype(wide)).to_scipy().copy()
        matrix.sum_duplicates()
        if self.is_boolean:
            matrix.data = np.minimum(matrix.data, 1)
        return self._holding(matrix)

    def keeping_columns(self, keep: NDArray[np.bool_]) -> "Tile":
        """Zero the columns outside `keep`, a mask over the whole matrix's columns."""
        keep = keep[self.columns]
        if self.layout == "dense":
            return Tile.dense(np.where(keep, self.values, 0), (self.first_row, self.first_column))
        kept = keep_entries(*self.arrays, keep, self.layout == "csr")
        values, indices, pointers = (frozen(array, array.dtype) for array in kept)
        return replace(self, values=values, indices=indices, pointers=pointers)

    def entry_columns(self) -> NDArray[Any]:
        """Give the column, within the tile, of each value in storage order."""
        if self.layout == "csr":
            return self.indices
        columns = np.arange(self.shape[1], dtype=np.uint32)
        if self.layout == "dense":
            return np.tile(columns, self.shape[0])
        return np.repeat(columns, np.diff(self.pointers))

    def locate(self, position: int) -> tuple[int, int]:
        """Give the row and column, in the whole matrix, of the value at a storage position."""
        if self.layout == "dense":
            row, column = divmod(position, self.shape[1])
        else:
            line = int(np.searchsorted(self.pointers, position, side="right")) - 1
            across = int(self.indices[position])
            row, column = (line, across) if self.layout == "csr" else (across, line)
        return self.first_row + row, self.first_column + column

    def _holding(self, matrix: Any) -> "Tile":
        arrays = matrix.data, matrix.indices, matrix.indptr
        origin = self.first_row, self.first_column
        return Tile.compressed(matrix.format, arrays, self.shape, origin)
