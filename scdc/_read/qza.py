"""QIIME 2 artifacts: a zip archive with a BIOM table inside."""

import re
import zipfile
from pathlib import Path

from scdc._read import limits
from scdc._read.biom import read_biom_hdf5, read_biom_json
from scdc._read.counts import Counts
from scdc._read.errors import ReadError, quoted
from scdc._read.options import Options
from scdc._read.streams import first_bytes, temporary_copy


def read_qza(path: Path, options: Options) -> Counts:
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        tables = [m for m in members if re.fullmatch(r"[^/]+/data/[^/]+\.biom", m.filename)]
        if len(tables) != 1:
            raise ReadError(
                f"it is a QIIME 2 artifact of type {quoted(_semantic_type(archive))}. "
                "Pass one of type FeatureTable[Frequency]."
            )
        limits.check_unpacked(tables[0].file_size, limits.UNPACKED_BYTES)
        with archive.open(tables[0]) as stream, temporary_copy(stream) as table:
            is_json = first_bytes(table).lstrip().startswith(b"{")
            return (read_biom_json if is_json else read_biom_hdf5)(table, options)


def _semantic_type(archive: zipfile.ZipFile) -> str:
    name = next(n for n in archive.namelist() if re.fullmatch(r"[^/]+/metadata\.yaml", n))
    with archive.open(name) as stream:
        found = re.search(r"^type:(.*)", stream.read(4096).decode("utf-8", "replace"), re.MULTILINE)
    return found[1].strip() if found else "unknown"
