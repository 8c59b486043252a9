"""10x Genomics matrices, and any Matrix Market file with its ids beside it."""

import re
from pathlib import Path
from typing import Any

from scdc._base.messages import some_of, warn
from scdc._read.counts import Counts, with_ids
from scdc._read.errors import ReadError
from scdc._read.id_files import axis_of, id_files, is_header, read_lines
from scdc._read.matrix_market import read_matrix
from scdc._read.options import Options
from scdc._read.orientation import marked_orientation

_MATRIX_NAME = re.compile(r".*\.mtx(\.gz|\.bz2|\.xz)?", re.IGNORECASE)
_PARTNERS = {
    "cells": "features.tsv or genes.tsv",
    "features": "barcodes.tsv",
    "rows": "the file of its columns' ids",
    "columns": "the file of its rows' ids",
}
_GENES = "Gene Expression"


def read_10x_folder(folder: Path, options: Options) -> Counts:
    matrices = _matrices_in(folder)
    if not matrices:
        # Cell Ranger 2 puts each genome in a folder of its own.
        inner = (child for child in sorted(folder.iterdir()) if child.is_dir())
        matrices = [path for child in inner for path in _matrices_in(child)]
    if not matrices:
        raise ReadError("this folder is not a Zarr store and has no matrix.mtx. Pass a file.")
    if len(matrices) > 1:
        names = some_of(path.relative_to(folder) for path in matrices)
        raise ReadError(f"this folder holds several matrices: {names}. Pass one of them.")
    return read_mtx(matrices[0], options)


def _matrices_in(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.iterdir()) if _MATRIX_NAME.fullmatch(path.name)]


def read_mtx(path: Path, options: Options) -> Counts:
    files = {role: found[0] for role, found in id_files(path).items() if found}
    for first, second, combined in (
        ("features", "cells", _by_content),
        ("rows", "columns", _by_position),
    ):
        if first in files and second in files:
            pair = files[first], files[second]
            lines = [read_lines(each.path, options.encoding) for each in pair]
            matrix = read_matrix(path, sum(map(len, lines)))
            names = some_of(each.path.name for each in pair)
            try:
                counts = combined(matrix, *lines)
            except ReadError:
                if all(each.is_namesake for each in pair):
                    raise
                warn(f"{names} do not fit {path.name}, so its rows and columns are numbered.")
                return _numbered(matrix)
            if any(each.is_doubtful for each in pair):
                warn(f"The ids of {path.name} are taken from {names}.")
            return counts
    for role, file in files.items():
        if file.is_namesake:
            raise ReadError(f"{_PARTNERS[role]} is missing. Put it beside {path.name}.")
    return _numbered(read_matrix(path))


def _numbered(matrix: Any) -> Counts:
    return Counts(matrix, *(with_ids(range(size)) for size in matrix.shape))


def _fit(lines: list[list[str]], size: int) -> bool:
    if len(lines) == size + 1 > 1:
        return is_header(lines[0]) or len(lines[0]) == len(lines[1]) - 1
    return len(lines) == size


def _misfit(matrix: Any, listed: str) -> ReadError:
    return ReadError(
        f"the matrix is {matrix.shape[0]} x {matrix.shape[1]}, but the files beside it list "
        f"{listed}. Use the three files of one run."
    )


def _by_content(matrix: Any, features: list[list[str]], cells: list[list[str]]) -> Counts:
    for each in (matrix, matrix.T):
        if _fit(features, each.shape[0]) and _fit(cells, each.shape[1]):
            rows = axis_of(features, each.shape[0], are_cells=False)
            columns = axis_of(cells, each.shape[1], are_cells=True)
            return genes_only(Counts(each, rows, columns).with_samples_as_columns())
    raise _misfit(matrix, f"{len(features)} features and {len(cells)} barcodes")


def _by_position(matrix: Any, rows: list[list[str]], columns: list[list[str]]) -> Counts:
    if not (_fit(rows, matrix.shape[0]) and _fit(columns, matrix.shape[1])):
        raise _misfit(matrix, f"{len(rows)} rows and {len(columns)} columns")
    counts = Counts(
        matrix,
        axis_of(rows, matrix.shape[0], are_cells=True),
        axis_of(columns, matrix.shape[1], are_cells=True),
    )
    counts.rows_are_samples = marked_orientation(counts, "")
    ids = counts.columns.index
    if len(ids) % 3 == 0 < len(ids) and ids[-1] == ids[len(ids) // 3 - 1] + "-A":
        warn(
            "Each gene has three columns, for spliced, unspliced (-U) and ambiguous (-A) reads. "
            "They are read as separate features: add up those that you want."
        )
    return counts


def genes_only(counts: Counts) -> Counts:
    """Antibody counts and peaks are on other scales, so scanpy leaves them out too."""
    kinds = counts.rows.get("feature_types")
    if kinds is None or (is_gene := (kinds == _GENES).to_numpy()).all() or not is_gene.any():
        return counts
    warn(
        f"Only {_GENES} features are read; {(~is_gene).sum()} of type "
        f"{some_of(kinds[~is_gene].unique())} are left out. To use them, read the data with "
        "scanpy and gex_only=False."
    )
    return counts.take(rows=is_gene)
