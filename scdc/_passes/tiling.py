"""Cutting a matrix into tiles."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from scdc._passes.hdf5 import direct
from scdc._passes.tile import Layout, Tile

TileLoader: TypeAlias = Callable[[], Tile]

# Fixed, so that the order of every sum is the same at any number of threads.
TILE_VALUES = 1 << 21


class DamagedMatrixError(ValueError):
    def __init__(self, fault: str) -> None:
        super().__init__(fault)

    def __str__(self) -> str:
        return f"The sparse matrix is damaged: {self.args[0]}. Build it again from its source."


def tile_loaders(matrix: Any, origin: tuple[int, int] = (0, 0)) -> list[TileLoader]:
    """List functions that each give one tile. No value is read until they are called."""
    if sparse.issparse(matrix):
        if matrix.format not in ("csr", "csc"):
            matrix = matrix.tocsr()
        arrays = matrix.data, matrix.indices, matrix.indptr
        return compressed_loaders(matrix.format, arrays, matrix.shape, origin)
    if isinstance(matrix, np.ma.MaskedArray) and np.ma.is_masked(matrix):
        raise ValueError("The matrix has masked values. Fill them first, as with X.filled(0).")
    if getattr(matrix, "format", None) in ("csr", "csc") and hasattr(matrix, "group"):
        group = matrix.group
        arrays = direct(group["data"]), direct(group["indices"]), group["indptr"]
        return compressed_loaders(matrix.format, arrays, matrix.shape, origin)
    if isinstance(matrix, np.ndarray) or type(matrix).__module__.split(".")[0] in ("h5py", "zarr"):
        return dense_loaders(matrix, origin)
    raise TypeError(
        f"A matrix of type {type(matrix).__name__} is not supported. "
        "Pass a NumPy, SciPy sparse or Dask array, or a backed AnnData."
    )


def _require_real(dtype: np.dtype[Any]) -> None:
    if dtype.kind not in "biuf":
        raise TypeError(f"The matrix holds {dtype}, not counts. Convert it with .astype(float).")


def dense_loaders(matrix: Any, origin: tuple[int, int]) -> list[TileLoader]:
    _require_real(matrix.dtype)
    n_rows, n_columns = matrix.shape
    # A stored array is cut along its chunks, so that none is decompressed twice.
    chunk_height, chunk_width = getattr(matrix, "chunks", None) or (1, max(n_columns, 1))
    width = min(
        max(1, TILE_VALUES // (chunk_height * chunk_width)) * chunk_width, max(n_columns, 1)
    )
    height = max(1, TILE_VALUES // (width * chunk_height)) * chunk_height

    def load(row: int, column: int) -> Tile:
        values = np.asarray(matrix[row : row + height, column : column + width])
        return Tile.dense(values, (origin[0] + row, origin[1] + column))

    return [
        partial(load, row, column)
        for row in range(0, n_rows, height)
        for column in range(0, n_columns, width)
    ]


def compressed_loaders(
    layout: Layout, arrays: tuple[Any, Any, Any], shape: tuple[int, int], origin: tuple[int, int]
) -> list[TileLoader]:
    values, indices, pointers = arrays
    _require_real(values.dtype)
    pointers = np.asarray(pointers[:], dtype=np.int64)
    n_lines, width = shape if layout == "csr" else shape[::-1]
    stored = min(values.shape[0], indices.shape[0])
    if len(pointers) != n_lines + 1 or pointers[0] != 0 or (np.diff(pointers) < 0).any():
        raise DamagedMatrixError("its indptr does not fit its shape")
    if pointers[-1] > stored:
        raise DamagedMatrixError(f"it declares {pointers[-1]:,} values and holds {stored:,}")

    # A tile's result is as long as its lines, so it needs enough values to be worth that.
    size = max(TILE_VALUES, 4 * width)
    cuts = np.searchsorted(pointers, np.arange(size, pointers[-1], size))

    def load(first: int, last: int) -> Tile:
        span = slice(int(pointers[first]), int(pointers[last]))
        pieces = values[span], indices[span], pointers[first : last + 1] - span.start
        if layout == "csr":
            return Tile.compressed(
                layout, pieces, (last - first, width), (origin[0] + first, origin[1])
            )
        return Tile.compressed(
            layout, pieces, (width, last - first), (origin[0], origin[1] + first)
        )

    return [partial(load, *lines) for lines in pairwise(sorted({0, *cuts.tolist(), n_lines}))]
