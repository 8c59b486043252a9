"""The numbers and bytes of an R data stream, within a budget of memory."""

import re
import struct
from typing import IO, Any

import numpy as np

from scdc._read import limits

_BLOCK_BYTES = 2**22
NA_INTEGER = -(2**31)


class Binary:
    """R's default form. `order` is NumPy's mark for the byte order."""

    def __init__(self, file: IO[bytes], file_bytes: int, order: str = ">") -> None:
        self._file, self._order = file, order
        self._integer = struct.Struct(order + "i").unpack
        self._file_bytes = file_bytes
        self._spent = self._checked = 0

    def spend(self, n_bytes: int) -> None:
        """Account for memory before it is taken."""
        if n_bytes < 0:
            raise ValueError("a length is negative")
        self._spent += n_bytes
        if self._spent > self._checked:
            limits.check_r_data(self._spent, self._file_bytes)
            self._checked = self._spent + _BLOCK_BYTES

    def integer(self) -> int:
        return self._integer(self._exactly(4))[0]

    def text(self, size: int) -> bytes:
        self.spend(size)
        return self._exactly(size)

    def array(self, kind: str, size: int) -> Any:
        self.spend(size * np.dtype(kind).itemsize)
        values = np.empty(size, kind)
        self._fill(values)
        return values

    def _fill(self, values: Any) -> None:
        stored = values.dtype.newbyteorder(self._order)
        step = _BLOCK_BYTES // stored.itemsize
        for start in range(0, len(values), step):
            part = values[start : start + step]
            part[:] = np.frombuffer(self._exactly(part.nbytes), stored)

    def _exactly(self, size: int) -> bytes:
        if len(data := self._file.read(size)) < size:
            raise EOFError("it ends inside an object")
        return data


class Ascii(Binary):
    """The form that `ascii = TRUE` gives: one value on each line."""

    def integer(self) -> int:
        line = self._line()
        return NA_INTEGER if line == b"NA" else int(line)

    def text(self, size: int) -> bytes:
        self.spend(size)
        line = self._line(4 * size).replace(rb"\?", b"?")
        return line.decode("unicode_escape").encode("latin-1")

    def _fill(self, values: Any) -> None:
        read = {"i": self.integer, "f": self._double, "u": lambda: int(self._line(), 16)}
        for index in range(len(values)):
            values[index] = read[values.dtype.kind]()

    def _double(self) -> float:
        line = self._line().decode()
        return float.fromhex(line) if re.match("-?0x", line) else float(line.replace("NA", "nan"))

    def _line(self, size: int = 64) -> bytes:
        if not (line := self._file.readline(size + 2)).endswith(b"\n"):
            raise EOFError("it ends inside an object")
        return line.rstrip(b"\r\n")


def as_text(number: float) -> str | None:
    """Spell a number as R does, with None for NA."""
    return None if number == NA_INTEGER or number != number else f"{number:.15g}"
