"""AnnData's own formats."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scdc._read import limits
from scdc._read.errors import ReadError

if TYPE_CHECKING:
    from anndata import AnnData


def read_h5ad(path: Path) -> AnnData:
    import anndata
    import h5py

    with h5py.File(path, "r") as file:
        limits.check_hdf5(file)
    return _checked(anndata.read_h5ad(path))


def read_zarr(path: Path) -> AnnData:
    import anndata
    import zarr

    root = zarr.open_group(str(path), mode="r")
    if "obs" not in root or "var" not in root:
        raise ReadError("it is a Zarr store, but not of an AnnData. Write it with write_zarr.")
    limits.check_memory(_declared_bytes(root))
    return _checked(anndata.read_zarr(path))


def _declared_bytes(group: Any) -> int:
    own = sum(math.prod(array.shape) * array.dtype.itemsize for _, array in group.arrays())
    return int(own + sum(_declared_bytes(child) for _, child in group.groups()))


def _checked(adata: AnnData) -> AnnData:
    """SciPy trusts stored indices, and a damaged one would crash the process later."""
    for matrix in (adata.X, *adata.layers.values()):
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
    return adata
