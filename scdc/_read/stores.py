"""AnnData's own formats."""

from __future__ import annotations

import math
import tempfile
import warnings
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from scdc._read import limits
from scdc._read.choice import chosen
from scdc._read.detect import ZARR_MARK
from scdc._read.errors import ReadError
from scdc._read.options import Options

if TYPE_CHECKING:
    from anndata import AnnData


def read_h5ad(path: Path, _: Options) -> AnnData:
    import anndata
    import h5py

    with h5py.File(path, "r") as file:
        limits.check_hdf5(file)
    with warnings.catch_warnings():
        # Other tools write older layouts, which anndata reads well but remarks on at length.
        warnings.filterwarnings("ignore", category=anndata.OldFormatWarning)
        warnings.filterwarnings("ignore", "Moving element from")
        return _checked(anndata.read_h5ad(path))


def read_h5mu(path: Path, options: Options) -> AnnData:
    """Read one modality of a MuData file, with the annotation that all of them share."""
    import anndata
    import h5py

    with h5py.File(path, "r") as file:
        limits.check_hdf5(file)
        order = [name for name in file["mod"].attrs.get("mod-order", ()) if name in file["mod"]]
        names = sorted(order or file["mod"], key=lambda name: name.lower() not in ("rna", "gex"))
        name = chosen("assay", names, options.assay)
        parts = {key: anndata.io.read_elem(item) for key, item in file["mod"][name].items()}
        shared = anndata.io.read_elem(file["obs"])
    adata = _checked(anndata.AnnData(**parts))
    if shared.index.is_unique and adata.obs_names.isin(shared.index).all():
        for column in shared:
            if column not in adata.obs and not column.startswith(f"{name}:"):
                adata.obs[column] = shared[column].loc[adata.obs_names].array
    adata.uns["scdc_read"] = {"format": "h5mu", "assay": name}
    return adata


def read_zarr(path: Path, _: Options) -> AnnData:
    return _from_zarr(str(path))


def read_zipped_zarr(path: Path, _: Options) -> AnnData:
    with zipfile.ZipFile(path) as archive, tempfile.TemporaryDirectory(prefix="scdc-") as folder:
        limits.check_archive(archive, path.stat().st_size)
        root = min((n for n in archive.namelist() if ZARR_MARK.fullmatch(n)), key=len)
        # ZipFile keeps every member inside the folder, whatever its name.
        archive.extractall(folder)
        return _from_zarr(str(Path(folder, root).parent), path.stat().st_size)


def _from_zarr(folder: str, packed_bytes: int | None = None) -> AnnData:
    import anndata
    import zarr

    root = zarr.open_group(folder, mode="r")
    if "obs" not in root or "var" not in root:
        raise ReadError("it is a Zarr store, but not of an AnnData. Write it with write_zarr.")
    n_bytes = _declared_bytes(root)
    if packed_bytes is not None:
        limits.check_declared(n_bytes, packed_bytes)
    limits.check_memory(n_bytes)
    return _checked(anndata.read_zarr(folder))


def _declared_bytes(group: Any) -> int:
    own = sum(
        max(map(math.prod, (array.shape, array.chunks))) * array.dtype.itemsize
        for _, array in group.arrays()
    )
    return int(own + sum(_declared_bytes(child) for _, child in group.groups()))


def _checked(adata: AnnData) -> AnnData:
    """SciPy trusts stored indices, and a damaged one would crash the process later."""
    for matrix in (adata.X, *adata.layers.values()):
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
    # SeuratDisk does not mark the ids in raw/var, and a column of this name cannot be saved.
    for frame in (adata.obs, adata.var, *([] if adata.raw is None else [adata.raw.var])):
        if "_index" in frame:
            ids = frame.pop("_index")
            if [str(name) for name in frame.index] == [str(n) for n in range(len(frame))]:
                frame.index = pd.Index([str(name) for name in ids])
            elif list(ids) != list(frame.index):
                frame["index" if "index" not in frame else "former_index"] = ids
    return adata
