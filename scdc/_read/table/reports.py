"""Reports that list a taxonomy's nodes, each with all the reads below it."""

from collections.abc import Sequence
from itertools import pairwise

from scdc._read.counts import Counts, with_ids
from scdc._read.errors import ReadError
from scdc._read.options import Options
from scdc._read.table.grid import Grid
from scdc._read.table.stacked import one_rank, rank_at
from scdc._read.taxonomy import RANK_OF_PREFIX
from scdc._read.vocabulary import RANKS, key

_INDENT = 2
# Strains are left out, because only some species have any.
_RANK_OF_CODE = {
    **{letter: RANK_OF_PREFIX[letter] for letter in "dkpcofgs"},
    **{rank: rank for rank in RANKS[:-1]},
    "superkingdom": "domain",
}


def kraken_rank(counts: Counts, options: Options, grid: Grid) -> Counts:
    """A column names each row's rank, and the names are indented by their depth."""
    ranks = _named_ranks(counts)
    # combine_kreports.py may number the columns, and lists the samples above the header.
    listed = [row.cells for row in grid.head if row.first.startswith("#") and row.extent == 2]
    if len(listed) == len(counts.columns):
        counts.columns["name"] = [cells[0].removeprefix("#") for cells in listed]
        counts.columns["file"] = [cells[1] for cells in listed]
    lines = [line for _, line in grid.records() if isinstance(line, str) and line.strip()]
    names = [line.rpartition(grid.delimiter or "\t")[2] for line in lines[-len(ranks) :]]
    depths = [len(name) - len(name.lstrip()) for name in names]
    if len(depths) == len(ranks) and any(depths):
        _add_lineages(counts, ranks, [depth // _INDENT for depth in depths])
    return one_rank(counts, ranks, options.rank)


def cami_rank(counts: Counts, options: Options, _: Grid) -> Counts:
    ranks = _named_ranks(counts)
    counts.rows = counts.rows.rename(columns={"TAXPATHSN": "taxonomy"})
    return one_rank(counts, ranks, options.rank)


def mothur_rank(counts: Counts, options: Options, _: Grid) -> Counts:
    levels = counts.column_keyed("taxlevel")
    if levels.dtype.kind != "i":
        raise ReadError("its taxlevel is not a whole number in every row. Export it again.")
    depths = levels.tolist()
    ranks = list(map(rank_at, depths))
    _add_lineages(counts, ranks, depths)
    return one_rank(counts, ranks, options.rank)


def _named_ranks(counts: Counts) -> list[str]:
    return [
        _RANK_OF_CODE.get(key(str(code)), "") for code in counts.column_keyed("rank", "lvltype")
    ]


def _add_lineages(counts: Counts, ranks: Sequence[str], depths: Sequence[int]) -> None:
    """Each node follows its parent, which is the last one that is less deep."""
    if any(deeper > depth + 1 for depth, deeper in pairwise(depths)):
        return  # The rows were sorted or filtered, and no longer show their parents.
    open_nodes: list[tuple[int, dict[str, str]]] = [(-1, {})]
    lineages = []
    for name, rank, depth in zip(counts.rows.index, ranks, depths, strict=True):
        while len(open_nodes) > 1 and open_nodes[-1][0] >= depth:
            open_nodes.pop()
        lineages.append(open_nodes[-1][1] | ({rank: name} if rank in RANKS else {}))
        open_nodes.append((depth, lineages[-1]))
    for rank, column in with_ids(counts.rows.index, lineages).items():
        counts.rows[rank] = column.array
