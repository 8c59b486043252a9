"""Reading a well-formed line of a large table without cutting it into strings."""

import re

import numpy as np

from scdc._read.table.delimiter import split
from scdc._read.table.layout import Layout
from scdc._read.table.numbers import NumberReader
from scdc._read.table.scan import scan_counts


class FastLines:
    """For a layout whose counts stand side by side."""

    def __init__(self, layout: Layout, delimiter: str, numbers: NumberReader) -> None:
        self._delimiter = delimiter
        self._numbers = numbers
        self._n_before = layout.counts[0]
        mark = re.escape(delimiter)
        cell = rf' *"(?:[^"]|"")*" *|(?! *")[^{mark}]*'
        self._before = re.compile(rf"(?:(?:{cell}){mark}){{{self._n_before}}}")
        self._columns = np.empty(len(layout.counts), np.int32)
        self._values = np.empty(len(layout.counts), np.float64)
        self._odd = np.empty((len(layout.counts), 3), np.int64)

    def read(self, line: str) -> tuple[list[str], bytes, bytes] | None:
        """Give the cells around the counts, and the bytes of the counts' columns and values.

        Any line with a fault gives None, so that the plain reader can name the fault.
        """
        before = self._before.match(line)
        if before is None or line.startswith(("#", " ")):
            return None
        rest = line[before.end() :].encode()
        mark = ord(self._numbers.mark or "\0")
        n_kept, n_odd, end = scan_counts(
            rest, ord(self._delimiter), mark, self._columns, self._values, self._odd
        )
        if end < 0:
            return None
        for place, start, stop in self._odd[:n_odd].tolist() if n_odd else ():
            value = self._numbers.read(rest[start:stop].decode().strip())
            if value is None:
                return None
            self._values[place] = value
        cells = split(before[0], self._delimiter)[: self._n_before]
        if len(cells) < self._n_before:
            return None
        cells += split(rest[end:].decode(), self._delimiter)
        return (
            [cell.strip() for cell in cells],
            self._columns[:n_kept].tobytes(),
            self._values[:n_kept].tobytes(),
        )
