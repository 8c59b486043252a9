"""BIOM 1 (JSON) and BIOM 2 (HDF5)."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from scdc._read import limits
from scdc._read.counts import Counts, with_ids
from scdc._read.errors import ReadError, quoted
from scdc._read.hdf5 import values_of
from scdc._read.options import Options
from scdc._read.streams import uncompressed
from scdc._read.table.stacked import unstacked
from scdc._read.text import TextFile

# Python's objects for a list of small numbers take about this many times their text.
_JSON_GROWTH = 12


def read_biom_json(path: Path, options: Options) -> Counts:
    with uncompressed(path) as plain:
        limits.check_memory(plain.stat().st_size * _JSON_GROWTH)
    table = json.loads("\n".join(line for _, line in TextFile(path, options.encoding).lines()))
    if not {"rows", "columns", "data"} <= table.keys():
        raise ReadError("it is JSON, but not BIOM: it lacks rows, columns or data. Save it as CSV.")
    features, samples = (
        _axis([entry["id"] for entry in entries], [entry.get("metadata") for entry in entries])
        for entries in (table["rows"], table["columns"])
    )
    shape = _checked_shape(table.get("shape"), features, samples)
    values = np.array(table["data"], float)
    if str(table["matrix_type"]).lower() == "dense":
        if values.shape != shape and not (values.ndim == 1 and 1 in shape):
            raise ReadError(f"its data have shape {values.shape}, not {shape}. Export it again.")
        return _counts(sparse.csr_matrix(values.reshape(shape)), features, samples, options)
    rows, columns, data = values.reshape(len(values), 3).T
    places = rows.astype(np.int64), columns.astype(np.int64)
    matrix = sparse.csr_matrix((data, places), shape)
    if matrix.nnz < len(data) or (places[0] != rows).any() or (places[1] != columns).any():
        raise ReadError("its data repeat a position or have a fractional one. Export it again.")
    return _counts(matrix, features, samples, options)


def read_biom_hdf5(path: Path, options: Options) -> Counts:
    import h5py

    with h5py.File(path, "r") as file:
        limits.check_hdf5(file)
        features, samples = _hdf5_axis(file["observation"]), _hdf5_axis(file["sample"])
        shape = _checked_shape(file.attrs.get("shape"), features, samples)
        stored = file["observation/matrix"]
        matrix = sparse.csr_matrix(
            tuple(stored[name][:] for name in ("data", "indices", "indptr")), shape
        )
    matrix.check_format(full_check=True)
    return _counts(matrix, features, samples, options)


def _hdf5_axis(group: Any) -> pd.DataFrame:
    ids = values_of(group["ids"])
    metadata = group.get("metadata", {})
    if hasattr(metadata, "dtype"):  # BIOM 2.0 holds all records in one JSON string.
        return _axis(ids, json.loads(metadata[0]) or [None] * len(ids))
    columns = {
        name.replace("@@SLASH@@", "/"): [_flat(cell) for cell in values_of(values)]
        for name, values in metadata.items()
        if hasattr(values, "dtype")
    }
    return with_ids(ids, columns or None)


def _axis(ids: list[Any], records: list[Any]) -> pd.DataFrame:
    # R's biomformat writes a bare list where the specification has an object.
    records = [r if isinstance(r, dict) else {"metadata": r} if r else {} for r in records]
    # MG-RAST names the ranks in an object of their own.
    records = [
        {**r, **r["taxonomy"], "taxonomy": None} if isinstance(r.get("taxonomy"), dict) else r
        for r in records
    ]
    names = dict.fromkeys(name for record in records for name in record)
    columns = {name: [_flat(record.get(name)) for record in records] for name in names}
    return with_ids(ids, columns or None)


def _flat(value: Any) -> Any:
    """Join a list of ranks into a lineage, keeping the place of an empty rank."""
    if isinstance(value, list):
        value = "; ".join("" if item is None else str(item) for item in value).rstrip("; ")
    return None if value == "" else value


def _checked_shape(declared: Any, features: pd.DataFrame, samples: pd.DataFrame) -> tuple[int, int]:
    shape = len(features), len(samples)
    if declared is not None and tuple(map(int, declared)) != shape:
        raise ReadError(
            f"it declares the shape {declared[0]} x {declared[1]}, but names {shape[0]} features "
            f"and {shape[1]} samples. Export it again."
        )
    return shape


def _counts(matrix: Any, features: pd.DataFrame, samples: pd.DataFrame, options: Options) -> Counts:
    if not np.isfinite(matrix.data).all():
        entries = matrix.tocoo()
        first = np.flatnonzero(~np.isfinite(entries.data))[0]
        raise ReadError(
            f"feature {quoted(features.index[entries.row[first]])} has no valid count in sample "
            f"{quoted(samples.index[entries.col[first]])}. Fill it in, with 0 for none."
        )
    features = features.rename(columns={"metadata": "taxonomy"} if features.shape[1] == 1 else {})
    return unstacked(Counts(matrix, features, samples).with_samples_as_columns(), options)
