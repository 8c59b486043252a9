"""What each column of a count table holds."""

import re
from dataclasses import dataclass
from statistics import median_low

from scdc._base.messages import some_of, warn
from scdc._read.errors import ReadError, quoted
from scdc._read.table.grid import Grid, Row
from scdc._read.table.header import find_header, has_numbers
from scdc._read.table.numbers import is_number
from scdc._read.taxonomy import is_lineage
from scdc._read.vocabulary import (
    DESCRIPTION_HEADERS,
    LINEAGE_HEADERS,
    MISSING,
    TAXON_ID_HEADERS,
    is_numbered_rank,
    key,
    names_ids,
)

_FEATURECOUNTS = ["geneid", "chr", "start", "end", "strand", "length"]
_PROFILE_STATISTICS = {"coverage", "estimatednumberofreadsfromtheclade"}


@dataclass
class Layout:
    """Columns by their position. Any that is not listed must stay empty."""

    #: The number of the header's row.
    header: int
    names: list[str]
    #: None if the rows have no ids.
    ids: int | None
    counts: list[int]
    notes: list[int]

    @property
    def id_header(self) -> str:
        return "" if self.ids is None else self.names[self.ids]


def find_layout(grid: Grid) -> Layout:
    header, body = find_header(grid)
    if not has_numbers(body[0]) and body[0].extent > 2 and not is_number(body[0].first):
        raise ReadError(
            f"{grid.place(body[0].number)} ({quoted(body[0].first)}) holds no counts. "
            "Keep one header row, and remove rows of units or groups, or pass those as metadata=."
        )
    is_short = _lacks_corner(header, body)
    if not is_short and all(map(is_number, header.cells[: header.extent])):
        warn("The table has no header and no ids, so its rows and columns are numbered from 0.")
        positions = list(range(header.extent))
        return Layout(header.number - 1, list(map(str, positions)), None, positions, [])
    names = [""] * is_short + [str(name) for name in header.cells]
    names += [""] * (median_low(row.extent for row in body) - len(names))
    columns = {i: [row.cell(i) for row in body] for i in range(len(names))}
    columns = {i: cells for i, cells in columns.items() if names[i] or any(cells)}
    ids = 0 if is_short else _id_column(names, columns)
    others = [i for i in columns if i != ids]
    numeric_notes = _numeric_notes(names)
    notes = [
        i for i in others if i in numeric_notes or _is_note(names[i], columns[i], i < (ids or 0))
    ]
    counts = sorted(set(others) - set(notes))
    layout = Layout(header.number, names, ids, counts, notes)
    _check_names(layout, grid)
    _report_unknown_text(layout, columns, numeric_notes)
    if is_short and notes and notes[-1] == len(names) - 1 and not _describes(names[-1]):
        warn(
            f"The header is one cell short, as R writes it, so {quoted(names[-1])} heads the last "
            "column. If that is a sample, add a name for the last column."
        )
    return layout


def _lacks_corner(header: Row, body: list[Row]) -> bool:
    """R's write.table gives the row names no header cell."""
    if names_ids(header.cell(0)) or not header.cell(0) or header.cell(0).startswith("#"):
        return False
    is_longer = median_low(len(row.cells) for row in body) == len(header.cells) + 1
    return is_longer and any(row.extent == header.extent + 1 for row in body)


def _id_column(names: list[str], columns: dict[int, list[str]]) -> int | None:
    first = next(iter(columns))
    name, cells = names[first], columns[first]
    is_numeric = all(map(is_number, cells))
    if names_ids(name) and key(name) not in LINEAGE_HEADERS:
        return first
    if not name and not is_numeric:
        return first
    named = [i for i in columns if names_ids(names[i]) and key(names[i]) not in LINEAGE_HEADERS]
    textual = [i for i, column in columns.items() if _is_text(column)]
    for index in named:
        # A blank corner heads ids, unless it heads R's or pandas's row numbers.
        is_plausible = name or cells[0] in ("0", "1")
        is_distinct = len(set(columns[index])) == len(cells)
        if is_plausible and is_distinct and (index in textual or key(names[index]).endswith("id")):
            return index
    if not is_numeric or not name or re.search(r"(?i)(id|name|index)s?$", name):
        return first
    if len(textual) == 1 and not _describes(names[textual[0]]):
        return textual[0]
    if len(set(cells)) < len(cells):
        warn(f"The first column, {quoted(name)}, holds counts, so the rows are numbered from 0.")
        return None
    warn(
        f"The numbers in the first column, {quoted(name)}, are read as ids. "
        "If they are counts, add a column of ids before them."
    )
    return first


def _numeric_notes(names: list[str]) -> set[int]:
    """Find the columns of numbers that known tools write beside the counts."""
    keys = list(map(key, names))
    if keys[: len(_FEATURECOUNTS)] == _FEATURECOUNTS:
        return set(range(1, len(_FEATURECOUNTS)))
    if keys[0] == "index" and any(map(is_lineage, names)):
        # QIIME 2's bar plots export the samples' metadata after the taxa.
        taxa = (i for i, n in enumerate(names) if is_lineage(n) or ";" in n or n == "Unassigned")
        return set(range(max(taxa) + 1, len(names)))
    known = set(TAXON_ID_HEADERS)
    if LINEAGE_HEADERS.intersection(keys):
        known |= {"confidence", "consensus"}
    if "cladename" in keys:
        known |= _PROFILE_STATISTICS
    return {index for index, name in enumerate(keys) if name in known}


def _describes(name: str) -> bool:
    return key(name) in DESCRIPTION_HEADERS or is_numbered_rank(name)


def _is_text(cells: list[str]) -> bool:
    if all(map(is_number, cells)):
        return False
    n_numbers = sum(map(is_number, cells))
    # NA and a spreadsheet's #DIV/0! stand where counts were meant.
    n_words = sum(c.lower() not in MISSING and not c.startswith("#") for c in cells) - n_numbers
    return n_words > 10 * n_numbers


def _is_note(name: str, cells: list[str], precedes_ids: bool) -> bool:
    if not name and precedes_ids:
        return True
    if _describes(name):
        return not any(map(is_number, cells)) or _is_text(cells) or key(name) == "taxonomy"
    # One word in a column is a count gone wrong, not annotation.
    return _is_text(cells) and (sum(map(bool, cells)) > 1 or any(map(is_lineage, cells)))


def _check_names(layout: Layout, grid: Grid) -> None:
    place = grid.place(layout.header)
    names = [layout.names[index] for index in layout.counts]
    if not names:
        raise ReadError("it has no column of counts. Check that this is the count table.")
    if "" in names:
        raise ReadError(
            f"column {layout.counts[names.index('')] + 1} has counts but no name in the header "
            f"({place}). Name it, or move the header one cell to the right if it is shifted."
        )
    corner = layout.id_header
    if all(map(is_number, names)) and corner and not names_ids(corner):
        if len(set(names)) < len(names):
            raise ReadError(f"{place} holds counts, not names. Add a header row above it.")
        warn(
            f"{place.capitalize()} ({quoted(corner)}) is read as the header, though it holds "
            "numbers. If they are counts, add a header row above it."
        )


def _report_unknown_text(layout: Layout, columns: dict[int, list[str]], known: set[int]) -> None:
    unknown = [
        layout.names[index] or f"column {index + 1}"
        for index in layout.notes
        if index not in known
        and not _describes(layout.names[index])
        and _is_text(columns[index])
        and not any(map(is_lineage, columns[index]))
    ]
    if unknown:
        warn(f"Columns of text are kept as annotation, not as counts: {some_of(unknown)}.")
