"""GEO's series matrices, which have the samples' annotation above the table."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import takewhile

from scdc._read.counts import Counts, with_ids
from scdc._read.errors import ReadError
from scdc._read.options import Options
from scdc._read.table.body import read_body
from scdc._read.table.grid import Grid, Record
from scdc._read.table.layout import Layout
from scdc._read.table.numbers import typed


def holds(grid: Grid) -> bool:
    return any(row.first.lower().startswith("!series_") for row in grid.head[:5])


def read(grid: Grid, options: Options) -> Counts:
    def records() -> Iterator[Record]:
        return (r for r in grid.records() if not "".join(r[1][:2]).lstrip('" ').startswith("!"))

    table = Grid(records, grid.delimiter)
    start = next((r for r in grid.rows() if r.first == "!series_matrix_table_begin"), None)
    rows = [row for row in table.head if start and row.number > start.number]
    if len(rows) < 2:
        raise ReadError(
            "it is a GEO series matrix with no values, as is usual for sequencing. "
            "Pass the table of counts from the series' supplementary files."
        )
    names = rows[0].cells[: rows[0].extent]
    layout = Layout(rows[0].number, names, 0, list(range(1, len(names))), [])
    counts = read_body(table, layout, options.decimal)
    about = _annotation(grid, layout)
    counts.columns = with_ids(names[1:], {n: typed(n, cells) for n, cells in about.items()} or None)
    return counts.with_samples_as_columns(format="geo")


def _annotation(grid: Grid, layout: Layout) -> dict[str, list[str | None]]:
    columns: dict[str, list[str | None]] = defaultdict(lambda: [None] * len(layout.counts))
    for row in takewhile(lambda row: row.number < layout.header, grid.rows()):
        if not row.first.startswith("!Sample_"):
            continue
        for place, cell in enumerate(row.cells[1 : len(layout.names)]):
            name = row.first.removeprefix("!Sample_")
            # Each sample lists its own characteristics, so a line can mix several.
            if name.startswith("characteristics") and ": " in cell:
                name, cell = cell.split(": ", 1)
            if cell:
                columns[name][place] = "; ".join(filter(None, [columns[name][place], cell]))
    return columns
