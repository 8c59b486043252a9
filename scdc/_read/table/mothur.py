"""mothur's .shared files: a block of samples for each label."""

from collections.abc import Iterator
from dataclasses import replace

from scdc._base.messages import some_of, warn
from scdc._read.counts import Counts
from scdc._read.errors import ReadError
from scdc._read.options import Options
from scdc._read.table.body import read_body
from scdc._read.table.grid import Grid, Record, Row
from scdc._read.table.header import is_comment
from scdc._read.table.layout import Layout
from scdc._read.table.numbers import is_number
from scdc._read.table.totals import without_totals
from scdc._read.vocabulary import key

_N_LEADING = 3


def _is_header(cells: list[str]) -> bool:
    keys = [key(cell) for cell in cells[:_N_LEADING]]
    return keys[:2] == ["label", "group"] and len(keys) == _N_LEADING and keys[2].startswith("num")


def holds(grid: Grid) -> bool:
    if any(_is_header(row.cells) for row in grid.head):
        return True
    if grid.head and {"label", "group", "numotus"} <= set(map(key, grid.head[0].cells)):
        raise ReadError("mothur's label, Group and numOtus are out of place. Put them first.")
    # Early versions of mothur wrote no header.
    return len(grid.head) > 1 and all(
        row.cell(2) == str(row.extent - _N_LEADING) and not is_number(row.cell(1))
        for row in grid.head
    )


def read(grid: Grid, options: Options) -> Counts:
    blocks = _blocks(grid)
    if not blocks:
        raise ReadError("it has a header and no samples. Export the table again.")
    label = next(iter(blocks)) if options.label is None else options.label
    if label not in blocks:
        raise ReadError(f"it has no label {label!r}. Pass label= one of {some_of(blocks, 50)}.")
    if options.label is None and len(blocks) > 1:
        warn(
            f"The file has {len(blocks)} labels ({some_of(blocks, 10)}), and only {label!r} is "
            "read. Pass label= to choose."
        )
    header, first = blocks[label]
    names = _column_names(header, first, grid)

    def records() -> Iterator[Record]:
        return (r for r in grid.records() if _leading(grid, r[1])[:1] == [label])

    layout = Layout(0, names, 1, list(range(_N_LEADING, len(names))), notes=[0, 2])
    counts = read_body(Grid(records, grid.delimiter), layout, options.decimal)
    if counts.rows.iloc[:, 1].nunique(dropna=False) > 1:
        raise ReadError(f"the rows of label {label!r} differ in numOtus. Export the file again.")
    choices = {"format": "mothur", "label": label}
    counts = replace(counts, rows=counts.rows[[]], rows_are_samples=True, choices=choices)
    return without_totals(counts, options)


def _leading(grid: Grid, content: str | list[str]) -> list[str]:
    return grid.cells(content[:1000])[: _N_LEADING + 1]


def _blocks(grid: Grid) -> dict[str, tuple[Row | None, Row]]:
    """Give each label's first row, and the header above it, which may be repeated."""
    blocks: dict[str, tuple[Row | None, Row]] = {}
    first_header = next((row.number for row in grid.head if _is_header(row.cells)), 0)
    header = None
    for number, content in grid.records():
        cells = _leading(grid, content)
        if _is_header(cells):
            header = Row(number, grid.cells(content))
        elif number < first_header or not any(cells) or is_comment(cells):
            continue
        elif cells[0] not in blocks:
            blocks[str(cells[0])] = header, Row(number, grid.cells(content))
    return blocks


def _column_names(header: Row | None, first: Row, grid: Grid) -> list[str]:
    n_found = first.extent - _N_LEADING
    declared = int(first.cell(2)) if first.cell(2).isdecimal() else -1
    names = header.cells[_N_LEADING : header.extent] if header else []
    if n_found < 1 or (declared != n_found and len(names) not in (declared, n_found)):
        raise ReadError(
            f"{grid.place(first.number)} has {max(n_found, 0)} counts, but its numOtus is "
            f"{first.cell(2)!r}. Correct the row."
        )
    if declared not in (n_found, len(names)):
        warn(f"numOtus is {first.cell(2)!r}, but the file has {n_found} OTUs. These are read.")
    if declared == n_found:
        if len(names) < n_found:
            names = [f"Otu{n:0{len(str(n_found))}}" for n in range(1, n_found + 1)]
        names = names[:n_found]
    return ["label", "Group", "numOtus", *names]
