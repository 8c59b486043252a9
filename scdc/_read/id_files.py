"""The files of ids that lie beside a Matrix Market file."""

import re
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from scdc._read.counts import with_ids
from scdc._read.table.delimiter import split
from scdc._read.table.numbers import typed
from scdc._read.text import TextFile
from scdc._read.vocabulary import key, names_ids

#: The words in a file's name that tell what it lists, from the likeliest to be the right file.
_ROLES = {
    "cells": ("barcodes", "barcode", "cellnames", "cellids", "cells", "cell", "samples", "obs"),
    "features": ("features", "genes", "peaks", "genenames", "geneids", "feature", "gene", "var"),
    "rows": ("rows", "rownames", "row"),
    "columns": ("cols", "colnames", "columns", "col"),
}
_FILLERS = {"all", "names", "name", "ids", "id", "list", "metadata", "meta", "info", "annotation"}
_MATRIX_WORDS = {"matrix", "counts", "count", "mtx", "gz", "bz2", "xz"}
_NAME = re.compile(
    r"(.+?)(?:\.(?:tsv|txt|csv|bed)|(?<=_rows)|(?<=_cols))(?:\.gz|\.bz2|\.xz)?", re.I
)
_CELL_HEADERS = ("bcwells", "barcode", "barcodes", "cellbarcode", "cellid", "cell")
_SYMBOL_HEADERS = ("genename", "genesymbol", "symbol", "geneshortname", "featurename")


@dataclass(frozen=True, order=True)
class IdFile:
    #: The lowest is the best match for the matrix's name.
    rank: tuple[int, ...]
    path: Path
    #: Its name has words that the matrix's lacks.
    is_doubtful: bool
    #: Its name differs from the matrix's only in saying what it holds.
    is_namesake: bool


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.lower())


def id_files(matrix: Path) -> dict[str, list[IdFile]]:
    """Find the files for each role. But for the role, their names' words are the matrix's."""
    own = set(_words(matrix.name))
    paths = [path for path in sorted(matrix.parent.iterdir()) if path.is_file()]
    is_alone = sum(bool(re.search(r"(?i)\.mtx(\.\w+)?$", path.name)) for path in paths) == 1
    found: dict[str, list[IdFile]] = {role: [] for role in _ROLES}
    for path in paths:
        named = _NAME.fullmatch(path.name)
        words = _words(named[1]) if named and path != matrix else []
        telling = [(word, role) for word in words for role in _ROLES if word in _ROLES[role]]
        # A sample's own name may hold such a word, as in T_cells_genes.tsv.
        telling = [each for each in telling if words.count(each[0]) > (each[0] in own)] or telling
        if not telling:
            continue
        word, role = telling[-1]
        words.remove(word)
        foreign = set(words) - own
        is_doubtful = not foreign <= _FILLERS
        if is_alone or not is_doubtful:
            rank = (
                is_doubtful,
                -len(own.intersection(words)),
                len(foreign),
                _ROLES[role].index(word),
            )
            is_namesake = not foreign and own - set(words) <= _MATRIX_WORDS
            found[role].append(IdFile(rank, path, is_doubtful, is_namesake))
    return {role: sorted(files) for role, files in found.items()}


def read_lines(path: Path, encoding: str | None) -> list[list[str]]:
    lines = [line for _, line in TextFile(path, encoding).lines() if line.strip()]
    is_csv = ".csv" in path.name.lower() and not any("\t" in line for line in lines[:5])
    return [[cell.strip(' "') for cell in split(line, "," if is_csv else "\t")] for line in lines]


def axis_of(lines: list[list[str]], size: int, *, are_cells: bool) -> pd.DataFrame:
    """Make the frame for an axis from as many lines, or from one more, which is a header."""
    if len(lines) > size:
        return _under_header(lines[0], lines[1:], are_cells)
    columns = list(zip(*lines, strict=False))
    if are_cells or len(columns) < 2:
        return with_ids(line[0] for line in lines)
    if len(columns) >= 3 and all(cell.isdigit() for cell in columns[1] + columns[2]):
        return with_ids(f"{name}:{start}-{end}" for name, start, end, *_ in lines)
    frame = with_ids(columns[1], {"gene_ids": columns[0]})
    return frame.assign(feature_types=columns[2]) if len(columns) > 2 else frame


def _under_header(header: list[str], lines: list[list[str]], are_cells: bool) -> pd.DataFrame:
    header = [""] * (len(lines[0]) - len(header)) + header  # R gives row names no header.
    columns = dict(zip(header, zip(*lines, strict=False), strict=False))
    if list(columns.get("", ())[:3]) in (["0", "1", "2"], ["1", "2", "3"]) and len(columns) > 1:
        del columns[""]
    keys = {key(name): name for name in columns}
    named = [keys[k] for k in (_CELL_HEADERS if are_cells else _SYMBOL_HEADERS) if k in keys]
    if are_cells:  # Barcodes repeat from sample to sample, and the first column then differs.
        named = [name for name in named if len(set(columns[name])) == len(lines)]
    ids = columns.pop((named or list(columns))[0])
    notes = {name or "id": typed(name, cells) for name, cells in columns.items()}
    return with_ids(ids, notes or None).rename(columns={"gene_id": "gene_ids"})


def is_header(cells: list[str]) -> bool:
    """Whether a line that is one too many can be a header, and is not an id."""
    known = {"", "x", "0", "v1", "id", "name", "index", *_CELL_HEADERS, *_SYMBOL_HEADERS}
    return any(key(cell) in known or names_ids(cell) for cell in cells)
