"""`scdc.read`."""

from __future__ import annotations

import os
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from scdc._base.messages import warn
from scdc._read.counts import Counts
from scdc._read.detect import existing_path, format_of
from scdc._read.errors import reading
from scdc._read.join import as_frame, join_metadata, keyed_by
from scdc._read.options import Options
from scdc._read.orientation import rows_are_samples
from scdc._read.stores import read_h5ad, read_zarr
from scdc._read.streams import uncompressed
from scdc._read.taxonomy import with_ranks

if TYPE_CHECKING:
    from anndata import AnnData

_STORES = {"h5ad": read_h5ad, "zarr": read_zarr}
# By name, so that a format's libraries load only when it is read.
_READERS = {
    "10x-folder": ("tenx", "read_10x_folder"),
    "10x-h5": ("tenx_h5", "read_10x_h5"),
    "mtx": ("tenx", "read_mtx"),
    "biom-json": ("biom", "read_biom_json"),
    "biom-hdf5": ("biom", "read_biom_hdf5"),
    "qza": ("qza", "read_qza"),
    "text": ("table.reader", "read_text"),
    "xlsx": ("table.reader", "read_workbook"),
}
_OPTION_HOMES = {"rank": "MetaPhlAn tables", "label": "mothur files", "sheet": "workbooks"}


def read(
    path: str | os.PathLike[str],
    *,
    metadata: str | os.PathLike[str] | pd.DataFrame | None = None,
    transpose: bool | None = None,
    rank: str | None = None,
    label: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> AnnData:
    r"""Read a count table, with observations as rows.

    The format is recognised by content: .h5ad, Zarr, 10x folders and .h5, Matrix Market, BIOM 1
    and 2, QIIME 2 .qza, classic OTU tables, mothur .shared, DADA2 and MetaPhlAn tables, CSV, TSV
    and .xlsx. A file may be compressed with gzip, bzip2 or xz.

    Parameters
    ----------
    path
        A file, a 10x folder or a Zarr store.
    metadata
        A QIIME 1 or 2 mapping file, a CSV, TSV or .xlsx file, or a DataFrame indexed by sample
        id. Its columns are joined to `obs` by id.
    transpose
        `None` decides by the metadata's ids, then by the format's own marks, and otherwise reads
        rows as observations with a warning. `True` turns the table from the reading that its
        format or the default gives. `False` keeps that reading, with no warning.
    rank
        The rank to take from a MetaPhlAn table, such as `"genus"`. By default the lowest.
        `"all"` keeps the ranks stacked.
    label
        The label to take from a mothur file, such as `"0.03"`. By default the first.
    sheet
        The name of a workbook's sheet, or its number from 1. By default the first with counts.
    encoding
        The encoding of text that is not UTF-8 and has no byte-order mark, such as `"cp1251"`.
        It also applies to the metadata file.
    decimal
        `"."` or `","`. The other mark then separates thousands. By default the table's numbers
        decide.

    Returns
    -------
    An AnnData. An .h5ad file or a Zarr store comes back as it was saved. Other formats give:

    `X`
        A CSR matrix, of integers if all values are whole.
    `obs`
        The file's own sample annotation, and the metadata.
    `var`
        The file's feature annotation. Taxonomy is split into `kingdom` (or `domain`), `phylum`,
        `class`, `order`, `family`, `genus`, `species` and `strain`, with NaN for a missing rank.
    `uns["scdc_read"]`
        The `format`, and the `rank`, `label` or `sheet` that was read.

    Raises
    ------
    ValueError
        If the file is damaged, is past a limit, or has a cell that is not a count.
    OSError
        If it cannot be opened.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("otus.tsv").write_text(
    ...     "#OTU ID\tgut\tskin\ttaxonomy\n"
    ...     "otu1\t12\t0\tk__Bacteria; p__Firmicutes\n"
    ...     "otu2\t3\t7\tk__Bacteria; p__Bacteroidetes\n"
    ... )
    >>> adata = scdc.read("otus.tsv")
    >>> list(adata.obs_names), list(adata.var["phylum"])
    (['gut', 'skin'], ['Firmicutes', 'Bacteroidetes'])
    >>> adata.X.toarray().tolist()
    [[12, 3], [0, 7]]
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal={decimal!r} is not a decimal mark. Pass '.' or ','.")
    if transpose not in (None, True, False):
        raise ValueError(f"transpose={transpose!r} is not valid. Pass True, False or None.")
    path = existing_path(path)
    options = Options(rank, None if label is None else str(label), sheet, encoding, decimal)
    samples = None if metadata is None else as_frame(metadata, encoding)
    with reading(path):
        found = _read_as_stored(path, options)
        choices = found.choices if isinstance(found, Counts) else {}
        for option, home in _OPTION_HOMES.items():
            if getattr(options, option) is not None and option not in choices:
                warn(f"{option}= is for {home}, and has no effect on {path.name}.")
        if isinstance(found, Counts):
            if samples is not None:
                samples = keyed_by(samples, found.rows.index.append(found.columns.index))
            adata = _oriented(found, transpose, samples, path.name)
        else:
            adata = found.T.copy() if transpose else found
    if samples is not None:
        join_metadata(adata, samples)
    return adata


def _read_as_stored(path: Path, options: Options) -> Counts | AnnData:
    kind = format_of(path)
    if kind == "compressed":
        with uncompressed(path) as plain:
            return _read_as_stored(plain, options)
    if kind in _STORES:
        return _STORES[kind](path)
    module, function = _READERS[kind]
    counts = getattr(import_module(f"scdc._read.{module}"), function)(path, options)
    counts.choices.setdefault("format", kind)
    return counts


def _oriented(
    counts: Counts, transpose: bool | None, samples: pd.DataFrame | None, name: str
) -> AnnData:
    as_stored = rows_are_samples(
        counts, transpose, None if samples is None else samples.index, name
    )
    if as_stored:
        counts.columns = with_ranks(counts.columns)
    else:
        counts.rows = with_ranks(counts.rows)
    adata = counts.to_anndata(as_stored)
    adata.uns["scdc_read"] = counts.choices
    return adata
