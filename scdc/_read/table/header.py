"""Finding the header of a count table among titles and comments."""

from statistics import median_low

from scdc._base.messages import warn
from scdc._read.errors import ReadError, quoted
from scdc._read.table.grid import Grid, Row
from scdc._read.table.numbers import is_number
from scdc._read.vocabulary import key, names_ids


def has_numbers(row: Row) -> bool:
    return any(map(is_number, row.cells[1:]))


def is_comment(cells: list[str]) -> bool:
    """An id may start with # too, so a row with numbers stays. MetaPhlAn 2 adds #SampleID."""
    if not cells or not cells[0].startswith("#"):
        return False
    return key(cells[0]) == "sampleid" or not any(map(is_number, cells[1:]))


def find_header(
    grid: Grid, known: Row | None = None, *, is_quiet: bool = False
) -> tuple[Row, list[Row]]:
    """Give the header, and the first rows of the body."""
    rows = grid.head
    if known is not None or grid.starts_with_header:
        index = rows.index(known) if known else 0
    else:
        index = _header_index(rows)
        if not is_quiet:
            _report_rows_above(grid, index)
    body = [row for row in rows[index + 1 :] if not is_comment(row.cells)]
    if not body:
        raise ReadError("it has a header and no rows of counts. Export the table again.")
    return rows[index], body


def _header_index(rows: list[Row]) -> int:
    widths = [n for row in rows[len(rows) // 2 :] if (n := row.n_numbers)]
    if not widths or len(rows) < 2:
        raise ReadError(
            "it has no rows of counts. A table needs a header and rows of numbers, "
            "separated by tabs, commas or semicolons."
        )
    narrowest = max(2, median_low(widths))
    index = next((i for i, row in enumerate(rows) if row.extent >= narrowest), 0)
    while index + 2 < len(rows) and _gives_way(rows[index], rows[index + 1]):
        index += 1
    if index and narrowest == 2 and _is_lone_name(rows[index - 1], rows[index]):
        index -= 1
    return index


def _report_rows_above(grid: Grid, index: int) -> None:
    rows = grid.head
    for row in rows[:index]:
        if not row.first.startswith("#") and (row.n_filled > 2 or has_numbers(row)):
            warn(
                f"{grid.place(row.number).capitalize()} ({quoted(row.first)}) is left out, as it "
                f"stands above the header in {grid.place(rows[index].number)}."
            )
            break


def _gives_way(row: Row, following: Row) -> bool:
    """Whether a row that is wide enough for a header is only something above it."""
    if key(following.first) == "cladename":
        return True
    if names_ids(row.first) and row.extent >= following.extent - 1:
        return False
    if has_numbers(following):
        # Numbers can be sample ids, if the corner says that this is a header.
        has_corner = names_ids(following.cell(0)) or not following.cell(0)
        return has_corner and (row.first.startswith("#") or row.extent < following.extent - 1)
    if row.first.startswith("#") or names_ids(following.first):
        return True
    return row.extent < following.extent or following.number > row.number + 1


def _is_lone_name(row: Row, following: Row) -> bool:
    """R writes a table of one column under a header of one cell."""
    is_data = following.extent == 2 and has_numbers(following) and following.cell(0) != ""
    is_adjacent = following.number == row.number + 1 and not row.first.startswith("#")
    return is_data and is_adjacent and not names_ids(following.first)
