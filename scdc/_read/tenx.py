"""10x Genomics matrices, and any Matrix Market file with its ids beside it."""

import re
from pathlib import Path

import pandas as pd

from scdc._base.messages import some_of, warn
from scdc._read.counts import Counts, with_ids
from scdc._read.errors import ReadError
from scdc._read.matrix_market import read_matrix
from scdc._read.options import Options
from scdc._read.text import TextFile

_COMPRESSED = r"(\.gz|\.bz2|\.xz)?"
_MATRIX_NAME = re.compile(rf"(.*?)(matrix)?\.mtx{_COMPRESSED}", re.IGNORECASE)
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
    barcodes = _lines_beside(path, "barcodes", options)
    features = _lines_beside(path, "features|genes|peaks", options)
    if barcodes is None and features is None:
        matrix = read_matrix(path)
        return Counts(matrix, *(with_ids(range(size)) for size in matrix.shape))
    if barcodes is None or features is None:
        missing = "barcodes.tsv" if barcodes is None else "features.tsv or genes.tsv"
        raise ReadError(f"{missing} is missing. Put it beside {path.name}.")
    matrix = read_matrix(path, len(barcodes) + len(features))
    if matrix.shape != (len(features), len(barcodes)):
        if matrix.shape != (len(barcodes), len(features)):
            raise ReadError(
                f"the matrix is {matrix.shape[0]} x {matrix.shape[1]}, but the files beside it "
                f"list {len(features)} features and {len(barcodes)} barcodes. "
                "Use the three files of one run, with no header lines."
            )
        matrix = matrix.T
    cells = with_ids(line[0] for line in barcodes)
    return genes_only(Counts(matrix, _feature_frame(features), cells, False, is_fixed=True))


def _lines_beside(matrix: Path, stems: str, options: Options) -> list[list[str]] | None:
    """Read an id file that has the matrix's prefix, as GEO's downloads do."""
    named = _MATRIX_NAME.fullmatch(matrix.name)
    if named is None:
        return None
    prefix = re.escape(named[1].rstrip("._-"))
    wanted = re.compile(rf"{prefix}[._-]?({stems})\.(tsv|txt|bed){_COMPRESSED}", re.IGNORECASE)
    for path in sorted(matrix.parent.iterdir()):
        if wanted.fullmatch(path.name):
            lines = (line for _, line in TextFile(path, options.encoding).lines() if line.strip())
            return [[cell.strip(' "') for cell in line.split("\t")] for line in lines]
    return None


def _feature_frame(lines: list[list[str]]) -> pd.DataFrame:
    columns = list(zip(*lines, strict=False))
    if len(columns) >= 3 and all(cell.isdigit() for cell in columns[1] + columns[2]):
        return with_ids(f"{name}:{start}-{end}" for name, start, end, *_ in lines)
    if len(columns) < 2:
        return with_ids(line[0] for line in lines)
    frame = with_ids(columns[1], {"gene_ids": columns[0]})
    return frame.assign(feature_types=columns[2]) if len(columns) > 2 else frame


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
