"""The annotations and trees that lie beside a plain matrix, in its list or workspace."""

import re
from typing import Any

import pandas as pd

from scdc._read.counts import Counts
from scdc._read.r.phylo import newick_of
from scdc._read.r.values import (
    classes,
    frame_of,
    is_frame,
    is_text_matrix,
    members,
    row_names,
    texts,
)

_SAMPLES_NAME = re.compile(r"sample|cell|meta|pheno|coldata", re.IGNORECASE)
_MOST_COLUMNS = 500


def add_siblings(counts: Counts, siblings: dict[str, Any]) -> None:
    """Take those that name every id of one axis. They may also tell which axis that is."""
    for name, value in siblings.items():
        names_samples = None
        if "phylo" in classes(value):
            in_rows = _axis_named(counts, pd.Index(texts(members(value).get("tip.label"))))
            if in_rows is not None:
                counts.phylogeny, names_samples = counts.phylogeny or newick_of(value), False
        elif is_text_matrix(value) or (is_frame(value) and len(value.data) <= _MOST_COLUMNS):
            in_rows = _join(
                counts, frame_of(value), is_text_matrix(value) or bool(row_names(value))
            )
            names_samples = True if _SAMPLES_NAME.search(name) else None
        else:
            continue
        if counts.rows_are_samples is None and None not in (in_rows, names_samples):
            counts.rows_are_samples = in_rows == names_samples


def _axis_named(counts: Counts, ids: pd.Index) -> bool | None:
    """Give True for the rows, False for the columns, and None for both or neither."""
    in_rows, in_columns = (axis.index.isin(ids).all() for axis in (counts.rows, counts.columns))
    return None if in_rows == in_columns or not ids.is_unique else bool(in_rows)


def _join(counts: Counts, frame: pd.DataFrame, has_row_names: bool) -> bool | None:
    # Without text it is more likely another version of the counts.
    text_columns = [column for _, column in frame.items() if column.dtype.kind == "O"]
    if not text_columns:
        return None
    for ids in [frame.index] * has_row_names + [pd.Index(column) for column in text_columns]:
        if (in_rows := _axis_named(counts, ids)) is not None:
            axis = counts.rows if in_rows else counts.columns
            new = frame.iloc[ids.get_indexer(axis.index), ~frame.columns.isin(axis.columns)]
            joined = pd.concat([axis, new.set_axis(axis.index)], axis=1)
            setattr(counts, "rows" if in_rows else "columns", joined)
            return in_rows
    return None
