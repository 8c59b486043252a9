"""From a text file or a workbook to counts."""

from pathlib import Path

from scdc._base.messages import some_of, warn
from scdc._read.counts import Counts
from scdc._read.errors import ReadError
from scdc._read.options import Options
from scdc._read.orientation import marked_orientation
from scdc._read.table.body import read_body
from scdc._read.table.grid import Grid, text_grid
from scdc._read.table.header import has_numbers
from scdc._read.table.layout import find_layout
from scdc._read.table.metaphlan import are_clades, one_rank
from scdc._read.table.mothur import is_shared, read_shared
from scdc._read.table.totals import without_totals
from scdc._read.table.workbook import sheets_of


def read_text(path: Path, options: Options) -> Counts:
    return _read_grid(text_grid(path, options.encoding), options, path)


def read_workbook(path: Path, options: Options) -> Counts:
    with sheets_of(path) as sheets:
        name = _first_table(sheets) if options.sheet is None else _named(sheets, options.sheet)
        counts = _read_grid(sheets[name], options, path)
    counts.choices["sheet"] = name
    return counts


def _named(sheets: dict[str, Grid], wanted: str | int) -> str:
    numbered = {str(number): name for number, name in enumerate(sheets, 1)}
    known = numbered | {name.casefold(): name for name in sheets}
    if str(wanted).casefold() not in known:
        raise ReadError(f"it has no sheet {wanted!r}. Pass sheet= one of {some_of(sheets, 20)}.")
    return known[str(wanted).casefold()]


def _first_table(sheets: dict[str, Grid]) -> str:
    tables = [
        name
        for name, grid in sheets.items()
        if len(grid.head) > 1 and 2 * sum(map(has_numbers, grid.head)) >= len(grid.head)
    ]
    if len(tables) > 1:
        warn(
            f"The sheets {some_of(tables)} all hold numbers, and only {tables[0]!r} is read. "
            "Pass sheet= to choose."
        )
    return (tables or list(sheets))[0]


def _read_grid(grid: Grid, options: Options, path: Path) -> Counts:
    if is_shared(grid):
        return without_totals(read_shared(grid, options))
    layout = find_layout(grid)
    counts = read_body(grid, layout, options.decimal)
    if are_clades(counts.columns.index, ""):
        counts = Counts(counts.matrix.T, counts.columns, counts.rows)
    if are_clades(counts.rows.index, layout.id_header):
        stem = Path(path.name.removesuffix(".gz")).stem
        return without_totals(one_rank(counts, options.rank, stem))
    counts = without_totals(counts)
    counts.rows_are_samples = marked_orientation(counts, layout.id_header)
    return counts
