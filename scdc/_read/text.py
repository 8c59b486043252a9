"""The lines of a text file, whatever its encoding and line ends."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from scdc._base.messages import warn
from scdc._read import limits
from scdc._read.errors import ReadError, quoted
from scdc._read.streams import first_bytes, open_bytes

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_UNDECODED = re.compile("[\udc80-\udcff]+")


def marked_encoding(start: bytes) -> str | None:
    """Name the encoding that a byte-order mark, or UTF-16's zero bytes, give away."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) <= len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


class TextFile:
    """A file whose lines can be streamed any number of times."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self._path = path
        self._encoding = marked_encoding(first_bytes(path)) or encoding
        self._has_warned = False
        try:
            "".encode(encoding or "utf-8")
        except LookupError:
            raise ReadError(
                f"encoding={encoding!r} is not known. Use a name such as 'cp1252' or 'gbk'."
            ) from None

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield each line's number and text, without its line end."""
        errors = "strict" if self._encoding else "surrogateescape"
        number = size = last_filled = 0
        with io.TextIOWrapper(open_bytes(self._path), self._encoding or "utf-8", errors) as stream:
            while line := self._next_line(stream):
                number += 1
                size += len(line)
                limits.check_unpacked(size, limits.UNPACKED_BYTES)
                if not line.isspace():
                    last_filled = number
                elif number - last_filled > limits.EMPTY_LINES:
                    raise ReadError(
                        f"it has over {limits.EMPTY_LINES:,} empty lines in a row. Remove them."
                    )
                if "\0" in line:
                    raise ReadError(
                        f"line {number} holds a NUL byte, so it is damaged or not text. "
                        "Export it again as UTF-8."
                    )
                line = line.removesuffix("\n")
                yield number, line if line.isascii() else self._tidy(line, number)

    def _next_line(self, stream: io.TextIOWrapper) -> str:
        try:
            line = stream.readline(limits.LINE_CHARACTERS + 1)
        except UnicodeError:
            raise ReadError(
                f"it is cut short or is not {self._encoding} text. "
                "Save it as UTF-8, or name its code page with encoding=."
            ) from None
        if len(line) > limits.LINE_CHARACTERS:
            raise ReadError(
                f"a line is longer than the limit of {limits.LINE_CHARACTERS:,} characters. "
                "Convert the table to .h5ad."
            )
        return line

    def _tidy(self, line: str, number: int) -> str:
        if stray := _UNDECODED.search(line):
            line = _UNDECODED.sub(_as_western, line)
            if not self._has_warned:
                self._has_warned = True
                around = line[max(0, stray.start() - 15) : stray.end() + 15]
                warn(
                    f"{self._path.name} is not UTF-8, so it was read as Windows-1252: line "
                    f"{number} has {quoted(around)}. If that looks wrong, name the code page, "
                    "as in encoding='gbk'."
                )
        # macOS stores accents apart from their letters, and such ids would not join.
        line = unicodedata.normalize("NFC", line)
        return line.replace("\ufeff", "").replace("\xa0", " ")


def _as_western(undecoded: re.Match[str]) -> str:
    return undecoded[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")
