"""Writing results as .h5ad, without loading a streamed matrix."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import anndata as ad
import h5py
import numpy as np

from scdc._storage.keys import elements_of

_COPY_BYTES = 64_000_000
_RECORD_BYTES = 1 << 17
_MAPPINGS = ("obsm", "varm", "obsp", "varp", "layers")


class _Patient(io.FileIO):
    """A file that keeps a failed write to itself until asked.

    HDF5 cannot close a file after a failed write, and may crash the process. It also reads its
    own records back, so after a failure those are held in memory. Bulk data are dropped.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path, "w+")
        self.failure: OSError | None = None
        self._held: dict[int, bytes] = {}

    def write(self, data: Any) -> int:
        whole, start = memoryview(data).cast("B"), self.tell()
        written = 0
        try:
            while written < len(whole) and self.failure is None:
                written += super().write(whole[written:])
        except OSError as error:
            self.failure = error
        if self.failure is not None and len(whole) <= _RECORD_BYTES:
            self._held.pop(start, None)
            self._held[start] = bytes(whole)
        return len(whole)

    def readinto(self, buffer: Any) -> int:
        target, start = memoryview(buffer).cast("B"), self.tell()
        size = super().readinto(target) or 0
        target[size:] = bytes(len(target) - size)
        for offset, data in self._held.items():
            first, last = max(offset, start), min(offset + len(data), start + len(target))
            if first < last:
                target[first - start : last - start] = data[first - offset : last - offset]
        return len(target)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0


def write_h5ad(adata: ad.AnnData, path: Path, store: Any, results: Sequence[str]) -> None:
    """Write `adata`, and whatever else `store`, the streamed input, holds.

    `results` are this run's keys in `uns`. What an earlier run left under them is dropped.
    """
    stale = {each for key in results for each in elements_of(key, adata.uns[key]["tool"])}
    adata.strings_to_categoricals()
    with _Patient(path) as file:
        try:
            with h5py.File(file, "w") as target:
                _fill(target, adata, store, stale)
        finally:
            if file.failure is not None:
                raise file.failure


def _fill(target: h5py.File, adata: ad.AnnData, store: Any, stale: set[tuple[str, str]]) -> None:
    if store is None:
        ad.io.write_elem(target, "/", adata)
        return
    target.attrs.update(store.attrs)
    for name in "obs", "var":
        ad.io.write_elem(target, name, getattr(adata, name))
    ad.io.write_elem(target, "uns", dict(adata.uns))
    for name in _MAPPINGS:
        new = {} if name == "layers" else dict(getattr(adata, name))
        ad.io.write_elem(target, name, new)
        for key in store[name] if name in store else ():
            if key not in new and (name, key) not in stale:
                _copy(store[name], key, target[name])
    for name in store:
        if name not in target:
            _copy(store, name, target)


def _copy(source: Any, name: str, target: h5py.Group) -> None:
    element = source[name]
    if isinstance(source, h5py.Group):
        source.copy(name, target)
    elif element.attrs.get("encoding-type") in ("csr_matrix", "csc_matrix", "raw"):
        group = target.create_group(name)
        group.attrs.update(element.attrs)
        for key in element:
            _copy(element, key, group)
    elif getattr(element, "ndim", 0) and element.dtype.kind in "biuf":
        copy = target.create_dataset(name, element.shape, element.dtype)
        copy.attrs.update(element.attrs)
        step = max(
            1, _COPY_BYTES // max(int(np.prod(element.shape[1:])) * element.dtype.itemsize, 1)
        )
        for start in range(0, element.shape[0], step):
            copy[start : start + step] = element[start : start + step]
    else:
        ad.io.write_elem(target, name, ad.io.read_elem(element))
