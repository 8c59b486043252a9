"""mothur's compressed count tables, which list only the samples that hold a sequence."""

import re
from collections.abc import Iterator

from scdc._read.counts import Counts
from scdc._read.errors import ReadError
from scdc._read.options import Options
from scdc._read.table.body import read_body
from scdc._read.table.grid import Grid, Record
from scdc._read.table.layout import Layout

_PAIR = re.compile(r"(\d+),(\d+)")


def holds(grid: Grid) -> bool:
    return any(row.first.startswith("#Compressed Format") for row in grid.head[:3])


def read(grid: Grid, options: Options) -> Counts:
    header = next((row for row in grid.head if row.cell(1).lower() == "total"), None)
    if header is None or header.extent < 3:
        raise ReadError("it is a compressed mothur count table with no header. Export it again.")
    names = header.cells[: header.extent]
    # The line above the header numbers the samples, with gaps if some were removed.
    above = [
        cell.lstrip("#") for row in grid.head if row.number < header.number for cell in row.cells
    ]
    listed = dict(cell.split(",", 1) for cell in above if re.match(r"\d+,", cell))
    places = {number: names.index(name, 2) for number, name in listed.items() if name in names[2:]}
    places = places or {str(place - 1): place for place in range(2, len(names))}

    def records() -> Iterator[Record]:
        for row in grid.rows():
            if row.number <= header.number or not row.extent:
                continue
            cells = row.cells[:2] + ["0"] * (len(names) - 2)
            pairs = [_PAIR.fullmatch(cell) for cell in row.cells[2 : row.extent]]
            known = {places[pair[1]]: pair[2] for pair in pairs if pair and pair[1] in places}
            if len(known) < len(pairs) or str(sum(map(int, known.values()))) != row.cell(1):
                raise ReadError(
                    f"{grid.place(row.number)} is not a list of sample,count pairs that add up to "
                    "its total. Export the table again."
                )
            for place, count in known.items():
                cells[place] = count
            yield row.number, cells

    layout = Layout(header.number, names, 0, list(range(2, len(names))), [1])
    counts = read_body(Grid(records, grid.delimiter), layout, options.decimal)
    return counts.with_samples_as_columns(format="mothur")
