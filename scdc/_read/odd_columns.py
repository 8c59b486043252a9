"""Columns that were read as counts, though their values are unlike those of the others."""

from typing import Any

import numpy as np

from scdc._base.messages import some_of, warn
from scdc._read.counts import Counts
from scdc._read.orientation import is_feature_id
from scdc._read.vocabulary import key, stem

_FEWEST_ROWS = 10
_MOST_ROWS = 2000
_EDGE = 100
_UNLIKELY = 1e-4
_CATCH_ALLS = {"other", "others", "unassigned", "unclassified", "unknown"}


def report_odd_columns(counts: Counts, rows_are_samples: bool, exempt: tuple[str, ...]) -> None:
    n_rows, n_columns = counts.matrix.shape
    if n_rows < _FEWEST_ROWS or n_columns < 3:
        return
    edges = np.unique(np.r_[: min(_EDGE, n_columns), max(0, n_columns - _EDGE) : n_columns])
    rows = np.arange(0, n_rows, -(-n_rows // _MOST_ROWS))
    values = counts.matrix.tocsr()[rows][:, edges].toarray().astype(float)
    names = np.array(counts.columns.index[edges], object)
    signs = _signs(values) | (_of_features(names) if rows_are_samples else _of_samples(values))
    reported = set(exempt)
    for sign, has_it in signs.items():
        if not 0 < 3 * has_it.sum() <= len(names):
            continue
        # A sample that is named like the others is one of them, however it turned out.
        usual = set(map(stem, names[~has_it]))
        odd = [name for name in names[has_it] if stem(name) not in usual and name not in reported]
        if odd:
            reported.update(odd)
            warn(
                f"Unlike the other columns, {some_of(odd)} {sign}. Pass as_annotation={odd[0]!r} "
                f"if that column describes the rows, or as_counts={odd[0]!r} if it holds counts."
            )


def _signs(values: Any) -> dict[str, Any]:
    return {
        "holds fractions": (values % 1 != 0).any(axis=0),
        "holds negative numbers": (values < 0).any(axis=0),
        "rises with every row": (np.diff(values, axis=0) > 0).all(axis=0),
    }


def _of_features(names: Any) -> dict[str, Any]:
    """Features differ in every way, so only their names can tell."""
    is_plain = [not is_feature_id(name) and key(name) not in _CATCH_ALLS for name in names]
    from_start, from_end = (np.logical_and.accumulate(is_plain[::step]) for step in (1, -1))
    is_apart = from_start | from_end[::-1]
    return {"is not named like a feature": is_apart & (is_apart == is_plain).all()}


def _of_samples(values: Any) -> dict[str, Any]:
    zeros = (values == 0).mean(axis=0)
    is_full = zeros == 0
    # The chance that a column as dense as the densest of the others has no zero.
    chance = (1 - zeros[~is_full].min(initial=1)) ** len(values)
    is_whole = (values % 1 == 0).all(axis=0)
    logs = np.log1p(np.abs(values))
    logs -= logs.mean(axis=0)
    typical = np.median(logs, axis=1)
    scale = np.linalg.norm(logs, axis=0) * np.linalg.norm(typical)
    agreement = typical @ logs / np.where(scale > 0, scale, 1)
    return {
        "has one value throughout": is_full & (np.ptp(values, axis=0) == 0),
        "holds only whole numbers": is_whole & is_full & (3 * is_whole.sum() <= len(is_whole)),
        "has no zeros": is_full & (chance < _UNLIKELY),
        "does not rise and fall with the rest": (
            (agreement < 0.4) & (np.median(agreement) > 0.8) & (zeros <= np.median(zeros))
        ),
    }
