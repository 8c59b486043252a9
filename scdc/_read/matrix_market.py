"""Matrix Market files."""

import inspect
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from scipy import sparse

from scdc._read import limits
from scdc._read.errors import ReadError, quoted
from scdc._read.streams import first_bytes, temporary_copy, uncompressed
from scdc._read.text import TextFile, marked_encoding

_BLOCK_BYTES = 2**22
# SciPy 1.14 lacks this argument, and 1.18 warns without it.
_AS_ARRAY = (
    {"spmatrix": False} if "spmatrix" in inspect.signature(scipy.io.mmread).parameters else {}
)


def read_matrix(path: Path, n_ids: int = 0) -> Any:
    """Read the matrix as stored. `n_ids` counts the ids that files beside it supply."""
    with _plain_ascii(path) as plain:
        n_rows, n_columns, n_values, _, kind, _ = scipy.io.mminfo(plain)
        # Symmetric storage halves the lines, and a line takes two bytes at the least.
        too_many_values = n_values > plain.stat().st_size
        if too_many_values or n_rows + n_columns > max(limits.UNNAMED_IDS, 10 * n_values, n_ids):
            raise ReadError(
                f"it declares {n_rows:,} x {n_columns:,} with {n_values:,} values, far beyond its "
                "content. Check its size line, or export it again."
            )
        if kind == "complex":
            raise ReadError("it holds complex numbers. Pass a matrix of counts.")
        limits.check_matrix(n_rows + n_columns, n_values)
        _check_characters(plain, b"" if kind == "integer" else b".eE")
        matrix = sparse.coo_matrix(scipy.io.mmread(plain, **_AS_ARRAY))
    if not np.isfinite(matrix.data).all():
        raise ReadError("it holds an infinite value. Replace it with a count.")
    return matrix


@contextmanager
def _plain_ascii(path: Path) -> Iterator[Path]:
    """SciPy needs an uncompressed file with no byte-order mark, whose every line ends in LF."""
    start = first_bytes(path)
    with uncompressed(path) as plain:
        with plain.open("rb") as file:
            file.seek(-1, io.SEEK_END)
            is_tidy = file.read() == b"\n" and start.startswith(b"%") and b"\r" not in start
        # SciPy picks a decompressor by the name, whatever the content.
        if is_tidy and not marked_encoding(start) and plain.suffix not in (".gz", ".bz2"):
            yield plain
            return
        with temporary_copy(io.BytesIO()) as copy:
            with copy.open("w", encoding="utf-8", newline="\n") as text:
                lines = (line.strip() for _, line in TextFile(plain).lines())
                text.writelines(line + "\n" for line in lines if line)
            yield copy


def _check_characters(path: Path, also_allowed: bytes) -> None:
    """SciPy stops at the first odd character of a value, so it reads 1,5 or 1.5 as 1."""
    with path.open("rb") as file:
        while (line := file.readline()).lstrip().startswith(b"%") or line.isspace():
            pass
        while block := file.read(_BLOCK_BYTES) + file.readline():
            allowed = b"0123456789+- \t\r\n" + also_allowed
            if block.translate(None, allowed):
                block = re.sub(rb"\.0*(?=\s)", b"", block)
            if odd := block.translate(None, allowed):
                line = next(line for line in block.splitlines() if odd[:1] in line)
                raise ReadError(
                    f"the entry {quoted(line.decode('latin-1'))} is not a number of the type that "
                    "its first line declares. Correct one of them."
                )
