"""Loom files: a dense matrix of genes by cells, in HDF5."""

from pathlib import Path
from typing import Any

import pandas as pd
from scipy import sparse

from scdc._base.messages import warn
from scdc._read import limits
from scdc._read.choice import chosen
from scdc._read.counts import Counts, check_finite, with_ids
from scdc._read.hdf5 import values_of
from scdc._read.options import Options
from scdc._read.vocabulary import key

_GENE_IDS = ("gene", "varnames", "genename", "genenames", "accession", "ensemblids", "geneid")
_CELL_IDS = ("cellid", "obsnames", "cellnames", "cellname", "barcode")
_BLOCK_VALUES = 2**24


def read_loom(path: Path, options: Options) -> Counts:
    import h5py

    with h5py.File(path, "r") as file:
        limits.check_hdf5(file, is_loaded_whole=False)
        layers = {"matrix": file["matrix"], **file.get("layers", {})}
        # Seurat and scanpy write normalised values to the main matrix if there is such a layer.
        name = chosen("assay", sorted(layers, key=lambda name: name != "counts"), options.assay)
        n_genes, n_cells = layers[name].shape
        counts = Counts(
            _sparse(layers[name]),
            _axis(file["row_attrs"], _GENE_IDS, n_genes),
            _axis(file["col_attrs"], _CELL_IDS, n_cells),
        )
    check_finite(counts)
    return counts.with_samples_as_columns(assay=name)


def _sparse(dense: Any) -> Any:
    blocks, n_values = [], 0
    step = max(1, _BLOCK_VALUES // max(dense.shape[1], 1))
    kind = "f4" if dense.dtype == "f2" else dense.dtype.newbyteorder("=")
    for start in range(0, max(dense.shape[0], 1), step):
        blocks.append(sparse.csr_matrix(dense[start : start + step].astype(kind, copy=False)))
        limits.check_matrix(sum(dense.shape), n_values := n_values + blocks[-1].nnz)
    return sparse.vstack(blocks, "csr")


def _axis(group: Any, id_keys: tuple[str, ...], size: int) -> pd.DataFrame:
    columns = {
        name: values_of(item)
        for name, item in group.items()
        if getattr(item, "shape", None) == (size,) and item.dtype.names is None
    }
    names = {key(name): name for name in columns}
    if named := next((names[wanted] for wanted in id_keys if wanted in names), None):
        return with_ids(columns.pop(named), columns or None)
    limits.check_ids(size)
    warn(f"The file's {group.name[1:]} hold no known ids, so that axis is numbered from 0.")
    return with_ids(range(size), columns or None)
