"""Finding and applying the character that separates cells."""

import csv
from collections import Counter
from collections.abc import Sequence

from scdc._read.table.numbers import is_number


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.strip()
    if '"' in line or delimiter == " ":
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return line.split(delimiter)


def find_delimiter(lines: Sequence[str]) -> str:
    """Pick the separator that cuts the most lines to one width, and into the most numbers."""
    plain = [line for line in lines if not line.startswith("#")] or lines
    if 2 * sum("\t" in line.strip() for line in plain) > len(plain):
        return "\t"
    scores = {delimiter: _score(lines, delimiter) for delimiter in "\t;, "}
    best = max("\t;,", key=scores.__getitem__)
    # Spaces abound in titles and names, so they must do better than any other.
    is_spaced = scores[" "][0] > scores[best][0] and scores[" "][1] >= scores[best][1]
    return " " if is_spaced else best


def _score(lines: Sequence[str], delimiter: str) -> tuple[int, int]:
    try:
        rows = [split(line, delimiter) for line in lines if delimiter in line]
    except csv.Error:  # The wrong separator makes one overlong cell of a wide line.
        return 0, 0
    widths = Counter(len(row) for row in rows if len(row) > 1)
    n_numbers = sum(is_number(cell.strip()) for row in rows for cell in row[:50])
    return max(widths.values(), default=0), n_numbers
