"""Telling a column of words from one of counts with a fault in it."""

from scdc._base.messages import some_of, warn
from scdc._read.table.numbers import is_number
from scdc._read.taxonomy import is_lineage
from scdc._read.vocabulary import DESCRIPTION_HEADERS, MISSING, is_numbered_rank, key, rank_named


def describes(name: str) -> bool:
    # DADA2's exact matches are in Species_exact.
    is_rank = is_numbered_rank(name) or bool(rank_named(key(name).removesuffix("exact")))
    return is_rank or key(name) in DESCRIPTION_HEADERS


def is_text(cells: list[str]) -> bool:
    if all(map(is_number, cells)):
        return False
    n_numbers = sum(map(is_number, cells))
    # NA and a spreadsheet's #DIV/0! stand where counts were meant.
    n_words = sum(c.lower() not in MISSING and not c.startswith("#") for c in cells) - n_numbers
    return n_words > 10 * n_numbers


def is_note(name: str, cells: list[str], precedes_ids: bool) -> bool:
    if not name and precedes_ids:
        return True
    if all(map(is_number, cells)):
        return name.lower() == "taxonomy"
    if describes(name):
        return not any(map(is_number, cells)) or is_text(cells) or key(name) == "taxonomy"
    # One word in a column is a count gone wrong, not annotation.
    return is_text(cells) and (sum(map(bool, cells)) > 1 or any(map(is_lineage, cells)))


def report_unknown_text(names: list[str], columns: dict[int, list[str]], notes: set[int]) -> None:
    unknown = [
        names[index] or f"column {index + 1}"
        for index in sorted(notes)
        if not describes(names[index])
        and is_text(columns[index])
        and not any(map(is_lineage, columns[index]))
    ]
    if unknown:
        warn(f"Columns of text are kept as annotation, not as counts: {some_of(unknown)}.")
