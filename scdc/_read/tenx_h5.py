"""10x Genomics' HDF5 matrices, and those that other tools write in their layout."""

from pathlib import Path
from typing import Any

from scdc._read import limits
from scdc._read.choice import chosen
from scdc._read.counts import Counts, compressed_columns, with_ids
from scdc._read.hdf5 import values_of
from scdc._read.options import Options
from scdc._read.tenx import genes_only

_RENAMED = {"id": "gene_ids", "feature_type": "feature_types"}


def read_10x_h5(path: Path, options: Options) -> Counts:
    import h5py

    with h5py.File(path, "r") as file:
        limits.check_hdf5(file)
        names = [n for n, item in file.items() if isinstance(item, h5py.Group) and "data" in item]
        # Cell Ranger 2 writes a matrix for each genome.
        name = "matrix" if "matrix" in names else chosen("assay", names, options.assay)
        group = file[name]
        features, cells = _features(group), with_ids(values_of(group["barcodes"]))
        values, rows, starts = (group[part][:] for part in ("data", "indices", "indptr"))
    matrix = compressed_columns(values, rows, starts, (len(features), len(cells)))
    choices = {} if name == "matrix" else {"assay": name}
    return genes_only(Counts(matrix, features, cells).with_samples_as_columns(**choices))


def _features(group: Any) -> Any:
    if "features" not in group:  # Cell Ranger 2
        return with_ids(values_of(group["gene_names"]), {"gene_ids": values_of(group["genes"])})
    stored = group["features"]
    columns = {
        _RENAMED.get(name, name): values_of(item)
        for name, item in stored.items()
        if getattr(item, "shape", None) == stored["name"].shape and not name.startswith("_")
    }
    names = columns.pop("name")
    first = {name: columns[name] for name in _RENAMED.values() if name in columns}
    return with_ids(names, first | columns or None)
