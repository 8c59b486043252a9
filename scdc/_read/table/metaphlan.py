"""MetaPhlAn's tables, in which every rank repeats the same abundance."""

import re

import numpy as np
import pandas as pd

from scdc._base.messages import some_of, warn
from scdc._read.counts import Counts, with_ids
from scdc._read.errors import ReadError
from scdc._read.taxonomy import RANK_OF_PREFIX
from scdc._read.vocabulary import RANKS, key

_UNCLASSIFIED = ("unknown", "unclassified")
_SINGLE_PROFILE = ("relativeabundance", "metaphlan2analysis", "metaphlananalysis")
_ALIASES = RANK_OF_PREFIX | {"sgb": "strain"}
_LAST_PREFIX = re.compile(r"(?:^|[|;])\s*([a-z])__[^|;]*$")


def are_clades(ids: pd.Index, id_header: str) -> bool:
    """Lineages with semicolons come from QIIME too, whose rows do not include one another."""
    some = ids[:1000]
    has_bars = any(re.match(r"[kd]__[^|;]*\|[a-z]__", name) for name in some)
    if has_bars or key(id_header) == "cladename":
        return 2 * sum(bool(_rank_of(name)) for name in some) >= len(some)
    return False


def one_rank(counts: Counts, wanted: str | None, file_stem: str) -> Counts:
    ids = counts.rows.index
    is_unclassified = np.asarray(ids.str.lower().isin(_UNCLASSIFIED))
    ranks = np.array([_rank_of(name) for name in ids])
    present = [rank for rank in RANKS if rank in ranks]
    rank = present[-1] if wanted is None else str(wanted).strip().lower()
    rank = _ALIASES.get(rank, rank)
    if rank not in (*present, "all"):
        raise ReadError(f"it has no rank {wanted!r}. Pass rank= one of {some_of(present, 10)}.")
    if len(counts.columns) == 1 and key(counts.columns.index[0]) in _SINGLE_PROFILE:
        counts.columns = with_ids([file_stem])
    counts.choices |= {"format": "metaphlan", "rank": rank}
    counts.rows_are_samples = False
    if rank == "all":
        return counts
    if is_unclassified.any():
        counts.columns["unclassified"] = counts.matrix.T @ is_unclassified.astype(float)
    kept = ranks == rank
    if wanted is None and not (kept | is_unclassified).all():
        warn(
            f"The table stacks the ranks {some_of(present, 10)}, and only the lowest, {rank!r}, is "
            f"read: {kept.sum()} of {len(ids)} rows. Pass rank= to choose."
        )
    return counts.take(rows=kept)


def _rank_of(lineage: str) -> str:
    if found := _LAST_PREFIX.search(lineage):
        return RANK_OF_PREFIX.get(found[1], "")
    return ""
