"""How large a file may be, checked before anything of that size is made."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from scdc._read.errors import ReadError

GIB = 2**30
LINE_CHARACTERS = 2**28
EMPTY_LINES = 2_000_000  # A spreadsheet can pad a table to its 1,048,576 rows.
UNPACKED_BYTES = 64 * GIB
WORKBOOK_BYTES = 4 * GIB
UNNAMED_IDS = 2_000_000
NESTING = 5_000
# Counts with 99% zeros, stored densely, pack about 200 to 1.
GROWTH = 500
R_FREE_BYTES = GIB // 4

# A value and its index, in the matrix as read and in its transpose.
_BYTES_PER_VALUE = 24
_BYTES_PER_ID = 100
# Deflate packs at most 1,032 to 1, so data that claim more were never written.
_BEST_COMPRESSION = 2_000


@cache
def memory_bytes() -> float:
    """Give the memory of the machine, container or process, or infinity where it is not known."""
    sizes = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ValueError, OSError):
        sizes.append(int(Path("/sys/fs/cgroup/memory.max").read_bytes()))
    with suppress(ImportError):
        import resource

        sizes += [cap for cap in resource.getrlimit(resource.RLIMIT_AS)[:1] if cap > 0]
    return min(sizes)


def check_memory(n_bytes: float) -> None:
    if n_bytes > memory_bytes():
        raise ReadError(
            f"its data need {n_bytes / GIB:,.1f} GiB, but this machine has "
            f"{memory_bytes() / GIB:,.1f} GiB of memory. Filter it, or use a larger machine."
        )


def check_matrix(n_ids: int, n_values: int) -> None:
    check_memory(n_ids * _BYTES_PER_ID + n_values * _BYTES_PER_VALUE)


def check_unpacked(n_bytes: int, limit: int) -> None:
    if n_bytes > limit:
        raise ReadError(
            f"it unpacks to more than the limit of {limit / GIB:g} GiB. "
            "Split it, or convert it to .h5ad."
        )


def check_ids(n_ids: int) -> None:
    """Refuse ids that a file only declares."""
    if n_ids > UNNAMED_IDS:
        raise ReadError(
            f"it declares {n_ids:,} rows and columns without ids, past the limit of "
            f"{UNNAMED_IDS:,}. Name them."
        )


def check_nesting(depth: int) -> None:
    if depth > NESTING:
        raise ReadError(
            f"its objects are nested past the limit of {NESTING:,} levels. Save the counts alone."
        )


def check_r_data(n_bytes: int, file_bytes: int) -> None:
    if n_bytes > max(R_FREE_BYTES, GROWTH * file_bytes):
        raise ReadError(
            f"it unpacks to more than the limit of {GROWTH} times its size. If it is sound, "
            "save the counts as a sparse matrix, or with compress = FALSE."
        )
    check_memory(n_bytes)


def check_archive(archive: Any, file_bytes: int) -> None:
    """Refuse a zip archive whose members declare far more than counts ever pack to."""
    n_bytes = sum(member.file_size for member in archive.infolist())
    check_unpacked(n_bytes, min(UNPACKED_BYTES, max(GIB, GROWTH * file_bytes)))


def check_declared(n_bytes: int, file_bytes: int) -> None:
    if n_bytes > max(GIB, _BEST_COMPRESSION * file_bytes):
        raise ReadError(
            f"it declares {n_bytes / GIB:,.1f} GiB of data, far beyond its content. "
            "Export it again."
        )


def check_hdf5(file: Any, *, is_loaded_whole: bool = True) -> None:
    """Refuse an open HDF5 file whose arrays declare far more than it holds, or than fits."""
    import h5py

    sizes: list[int] = []
    file.visititems(
        lambda _, item: sizes.append(item.nbytes) if isinstance(item, h5py.Dataset) else None
    )
    check_declared(sum(sizes), file.id.get_filesize())
    if is_loaded_whole:
        check_memory(sum(sizes))
