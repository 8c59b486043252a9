"""Seurat objects, versions 2 to 5."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from scdc._base.messages import some_of, warn
from scdc._read.choice import chosen
from scdc._read.counts import Counts, with_ids
from scdc._read.errors import ReadError
from scdc._read.options import Options
from scdc._read.r.values import (
    annotated,
    classes,
    counts_of,
    frame_of,
    members,
    shape_of,
    slot,
    texts,
)


def holds(value: Any) -> bool:
    names = ("active.assay", "raw.data", "meta.features", "layers")
    return bool(classes(value)) and any(slot(value, name) is not None for name in names)


def read(value: Any, options: Options) -> Counts:
    # Version 2 has no assays, and an assay can be saved by itself.
    assays = members(slot(value, "assays")) or {"RNA": value}
    active = texts(slot(value, "active.assay"))

    def preference(name: str) -> tuple[bool, ...]:
        is_derived = "SCTAssay" in classes(assays[name]) or name in ("SCT", "sketch")
        return not _layers(assays[name], "counts"), is_derived, name != "RNA", name not in active

    name = chosen("assay", sorted(assays, key=preference), options.assay)
    counts = _read_assay(assays[name], name)
    if assays[name] is not value or slot(value, "raw.data"):
        if cells := texts(slot(value, "cell.names")):  # Version 2 keeps filtered cells' counts.
            counts = counts.take(columns=counts.columns.index.isin(cells))
        counts.columns = annotated(counts.columns, frame_of(slot(value, "meta.data")))
    if (identities := slot(value, "active.ident")) and "ident" not in counts.columns:
        levels = dict(enumerate(texts(slot(identities, "levels")), 1))
        of_cell = dict(zip(texts(slot(identities, "names")), identities.data, strict=False))
        counts.columns["ident"] = [levels.get(of_cell.get(c, 0)) for c in counts.columns.index]
    return counts.with_samples_as_columns(format="seurat", assay=name)


def _layers(assay: Any, kind: str) -> dict[str, Any]:
    """Give the matrices of a kind. Version 5 may split them, as counts.1, counts.2, ..."""
    if layers := members(slot(assay, "layers")):
        if kind in layers:
            return {kind: layers[kind]}
        return {name: layer for name, layer in layers.items() if name.startswith(kind + ".")}
    matrix = slot(assay, kind) or (slot(assay, "raw.data") if kind == "counts" else None)
    return {} if matrix is None or 0 in (shape_of(matrix) or ()) else {kind: matrix}


def _read_assay(assay: Any, name: str) -> Counts:
    layers = _layers(assay, "counts")
    if not layers:
        if not (layers := _layers(assay, "data")):
            raise ReadError(f"its assay {name!r} holds no counts. Pass assay= another.")
        warn(f"The assay {name!r} has no counts, so its normalised data are read.")
    if slot(assay, "layers") is None:
        counts, features = counts_of(*layers.values()), slot(assay, "meta.features")
        counts.rows = annotated(counts.rows, frame_of(features))
        return counts
    return _joined(assay, layers)


def _joined(assay: Any, layers: dict[str, Any]) -> Counts:
    features, features_in = _membership(slot(assay, "features"))
    cells, cells_in = _membership(slot(assay, "cells"))
    kept_features = np.unique(np.concatenate([features_in[name] for name in layers]))
    places = np.concatenate([cells_in[name] for name in layers])
    if len(np.unique(places)) < len(places):
        raise ReadError(f"its layers {some_of(layers)} share cells. In R, keep one of them.")
    blocks = []
    for name, layer in layers.items():
        rows = features_in[name]
        block = counts_of(layer, list(features[rows]), list(cells[cells_in[name]])).matrix.tocsc()
        indices = np.searchsorted(kept_features, rows).astype(np.int32)[block.indices]
        shape = len(kept_features), block.shape[1]
        blocks.append(sparse.csc_matrix((block.data, indices, block.indptr), shape))
    matrix = blocks[0] if len(blocks) == 1 else sparse.hstack(blocks, "csc")[:, np.argsort(places)]
    described = annotated(with_ids(features), frame_of(slot(assay, "meta.data")))
    return Counts(matrix, described.iloc[kept_features].copy(), with_ids(cells[np.sort(places)]))


def _membership(table: Any) -> tuple[pd.Index, dict[str, Any]]:
    """Give the ids in a LogMap, and for each layer the positions of those that it holds."""
    ids, layers = map(texts, slot(table, "dimnames").data)
    columns = table.data.reshape(len(layers), len(ids)) == 1
    return with_ids(ids).index, dict(zip(layers, map(np.flatnonzero, columns), strict=True))
