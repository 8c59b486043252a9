"""What each column of a count table holds."""

import re
from dataclasses import dataclass, field, replace
from statistics import median_low

from scdc._base.messages import warn
from scdc._read.errors import ReadError, quoted
from scdc._read.options import Options
from scdc._read.orientation import orientation_of_ids
from scdc._read.table.describing import guessed, known_by_name
from scdc._read.table.grid import Grid, Row
from scdc._read.table.header import find_header, has_numbers
from scdc._read.table.measures import one_measure
from scdc._read.table.numbers import is_number
from scdc._read.table.text_columns import describes, is_note, is_text, report_unknown_text
from scdc._read.table.tools import Tool
from scdc._read.vocabulary import (
    LINEAGE_HEADERS,
    key,
    names_ids,
)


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
    skipped: list[int] = field(default_factory=list)

    @property
    def note_names(self) -> list[str]:
        return [self.names[index] or f"column_{index + 1}" for index in self.notes]

    @property
    def id_header(self) -> str:
        return "" if self.ids is None else self.names[self.ids]


def find_layout(
    grid: Grid, options: Options, tool: Tool | None = None, known: Row | None = None
) -> Layout:
    header, body = find_header(grid, known)
    if not has_numbers(body[0]) and body[0].extent > 2 and not is_number(body[0].first):
        raise ReadError(
            f"{grid.place(body[0].number)} ({quoted(body[0].first)}) holds no counts. "
            "Keep one header row, and remove rows of units or groups, or pass those as metadata=."
        )
    is_short = _lacks_corner(header, body, tool)
    if not is_short and all(map(is_number, header.cells[: header.extent])):
        warn("The table has no header and no ids, so its rows and columns are numbered from 0.")
        positions = list(range(header.extent))
        return Layout(header.number - 1, list(map(str, positions)), None, positions, [])
    names = [""] * is_short + [str(name) for name in header.cells]
    names += [""] * (median_low(row.extent for row in body) - len(names))
    columns = {i: [row.cell(i) for row in body] for i in range(len(names))}
    columns = {i: cells for i, cells in columns.items() if names[i] or any(cells)}
    listed = _listed_by(tool, names) if tool else set()
    ids = _ids_of(tool, names) if tool else None
    if ids is None and not (tool and tool.finish):
        ids = int(names_ids(names[1])) if is_short else _id_column(names, columns)
    listed |= {i for i, name in enumerate(names) if name in options.as_annotation}
    layout = _placed(Layout(header.number, names, ids, [], []), columns, listed, tool, options)
    notes = layout.notes
    _check_names(layout, grid, is_header_sure=tool is not None or grid.starts_with_header)
    if (
        is_short
        and tool is None
        and notes
        and notes[-1] == len(names) - 1
        and not describes(names[-1])
    ):
        warn(
            f"The header is one cell short, as R writes it, so {quoted(names[-1])} heads the last "
            "column. If that is a sample, add a name for the last column."
        )
    return layout


def _ids_of(tool: Tool, names: list[str]) -> int | None:
    keyed = (i for i, name in enumerate(names) if tool.ids and key(name) == tool.ids)
    return next(keyed, 0 if tool.after else None)


def _listed_by(tool: Tool, names: list[str]) -> set[int]:
    """Give the columns that a tool's entry makes annotation."""
    keys = list(map(key, names))
    if tool.values:
        value = next(keys.index(name) for name in tool.values if name in keys)
        return set(range(len(names))) - {value}
    listed = set(range(keys.index(tool.after) + 1)) if tool.after else set()
    if tool.finish and not names[0]:
        listed.add(0)
    return listed | {i for i, k in enumerate(keys) if tool.notes and re.fullmatch(tool.notes, k)}


def _placed(
    layout: Layout,
    columns: dict[int, list[str]],
    listed: set[int],
    tool: Tool | None,
    options: Options,
) -> Layout:
    """Sort the columns beside the ids into counts, annotation and repeats of the counts."""
    names, ids = layout.names, layout.ids
    others = [i for i in columns if i != ids]
    forced = {i for i in others if names[i] in options.as_counts}
    if tool and tool.values:
        counts = sorted(forced) or [i for i in others if i not in listed]
        return replace(layout, counts=counts, notes=[i for i in others if i not in counts])
    texts = {i for i in others if i not in listed and is_note(names[i], columns[i], i < (ids or 0))}
    row_ids = [] if ids is None else columns.get(ids, [])
    marked = tool.rows_are_samples if tool else orientation_of_ids(row_ids, names, layout.id_header)
    known = listed | known_by_name(names, others, marked)
    notes = ((texts | known) - forced).intersection(others)
    report_unknown_text(names, columns, notes - known)
    numeric = {i: names[i] for i in others if i not in notes}
    free = {i: name for i, name in numeric.items() if i not in forced}
    kept = one_measure(free, is_expected=tool is not None) or free
    skipped = [i for i in free if i not in kept]
    names = [kept.get(i, name) for i, name in enumerate(names)]
    numeric_kept = sorted({*kept, *forced})
    notes |= guessed(names, numeric_kept, notes, marked, options.as_counts)
    counts = [i for i in numeric_kept if i not in notes]
    return Layout(layout.header, names, ids, counts, sorted(notes), skipped)


def _lacks_corner(header: Row, body: list[Row], tool: Tool | None) -> bool:
    """R's write.table gives the row names no header cell."""
    if not header.cell(0) or header.cell(0).startswith("#"):
        return False
    is_longer = median_low(len(row.cells) for row in body) == len(header.cells) + 1
    if not (is_longer and any(row.extent == header.extent + 1 for row in body)):
        return False
    if not names_ids(header.cell(0)):
        return True
    # The ids then come second, after row numbers or after a copy of themselves.
    firsts, seconds = ([row.cell(index) for row in body] for index in (0, 1))
    are_numbered = all(map(str.isdecimal, firsts)) and (tool is not None or is_text(seconds))
    return are_numbered or firsts == seconds


def _id_column(names: list[str], columns: dict[int, list[str]]) -> int | None:
    first = next(iter(columns))
    name, cells = names[first], columns[first]
    is_numeric = all(map(is_number, cells))
    if names_ids(name) and key(name) not in LINEAGE_HEADERS:
        return first
    if not name and not is_numeric:
        return first
    named = [i for i in columns if names_ids(names[i]) and key(names[i]) not in LINEAGE_HEADERS]
    textual = [i for i, column in columns.items() if is_text(column)]
    for index in named:
        # A blank corner heads ids, unless it heads R's or pandas's row numbers.
        is_plausible = name or cells[0] in ("0", "1")
        is_distinct = len(set(columns[index])) == len(cells)
        if is_plausible and is_distinct and (index in textual or key(names[index]).endswith("id")):
            return index
    if not is_numeric or not name or re.search(r"(?i)(id|name|index)s?$", name):
        return first
    if len(plain := [index for index in textual if not describes(names[index])]) == 1:
        return plain[0]
    if len(set(cells)) < len(cells):
        warn(f"The first column, {quoted(name)}, holds counts, so the rows are numbered from 0.")
        return None
    warn(
        f"The numbers in the first column, {quoted(name)}, are read as ids. "
        "If they are counts, add a column of ids before them."
    )
    return first


def _check_names(layout: Layout, grid: Grid, *, is_header_sure: bool) -> None:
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
    if not is_header_sure and all(map(is_number, names)) and corner and not names_ids(corner):
        if len(set(names)) < len(names):
            raise ReadError(f"{place} holds counts, not names. Add a header row above it.")
        warn(
            f"{place.capitalize()} ({quoted(corner)}) is read as the header, though it holds "
            "numbers. If they are counts, add a header row above it."
        )
