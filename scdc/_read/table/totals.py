"""Rows and columns of totals, which a spreadsheet adds and which are not data."""

from typing import Any

import numpy as np
import pandas as pd

from scdc._base.messages import warn
from scdc._read.counts import Counts
from scdc._read.errors import ReadError, quoted
from scdc._read.options import Options

_TOTAL = (
    r"(?i)\W*((grand|row|col|column|sample|otu|asv|read)[ _.]?)?(totals?|sums?)"
    r"([ _.]?(reads|counts?|abundance|seqs))?\W*"
    r"|summe|gesamt|totale?|totaal|somme|suma|合计|总计|合計|итого"
)
# With fewer, a line equals the sum of the others by chance too often.
_FEWEST_SUMMED = 3


def without_totals(counts: Counts, options: Options) -> Counts:
    """Make annotation of totals that are named so and add up. Report those that are only one."""
    rows = _kept(counts.matrix, counts.rows.index, "row", options.as_counts)
    columns = _kept(counts.matrix.T, counts.columns.index, "column", options.as_counts)
    if not rows.all():
        counts = counts.with_rows_as_annotation(~rows)
    if not columns.all():
        counts = counts.turned().with_rows_as_annotation(~columns).turned()
    if "" in counts.rows.index:
        position = list(counts.rows.index).index("")
        raise ReadError(f"row {position + 1} of the counts has no id. Fill it in, or remove it.")
    return counts


def _kept(matrix: Any, ids: pd.Index, line: str, exempt: tuple[str, ...]) -> np.ndarray:
    kept = np.ones(len(ids), bool)
    if len(ids) < 2:
        return kept
    named = np.flatnonzero(ids.str.fullmatch(_TOTAL))[:10].tolist()
    sums = np.asarray(matrix.sum(axis=0)).ravel()
    for index in sorted({*named, len(ids) - 1}):
        if ids[index] in exempt:
            continue
        selector = np.zeros(len(ids))
        selector[index] = 1
        own = matrix.T @ selector
        # Fractions are rounded when a sheet is saved as text.
        tolerance = 1e-3 if (own % 1).any() or (sums % 1).any() else 0
        adds_up = own.any() and np.allclose(own, sums - own, rtol=tolerance, atol=0)
        name = f"The {line} {quoted(ids[index])}"
        # A total stays as it was when some of its parts are filtered out.
        covers = len(ids) > 2 and own.any() and (own * (1 + tolerance) >= sums - own).all()
        if (covers and index in named) or (adds_up and (index in named or not ids[index])):
            kept[index] = False
            warn(f"{name} holds the totals of the other {line}s, and is kept as annotation.")
        elif index in named:
            warn(
                f"{name} is named like totals but is not the sum of the other {line}s, so it is "
                f"kept. Pass as_annotation={ids[index]!r} if it is not data."
            )
        elif adds_up and min(len(ids) - 1, int(np.count_nonzero(own))) >= _FEWEST_SUMMED:
            warn(
                f"{name} equals the sum of the other {line}s. "
                f"Pass as_annotation={ids[index]!r} if it holds totals."
            )
    return kept
