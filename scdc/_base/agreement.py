"""How well two groupings agree."""

from typing import Any

import numpy as np
import pandas as pd


def adjusted_rand_index(first: Any, second: Any) -> float:
    """Give the ARI over the observations that have a group in both.

    Importing scikit-learn for this would take longer than all the work of a small command.
    """
    rows, columns = (pd.Categorical(groups).codes.astype(np.int64) for groups in (first, second))
    known = (rows >= 0) & (columns >= 0)
    rows, columns = rows[known], columns[known]
    if not known.any():
        return np.nan

    def pairs(groups: Any) -> int:
        sizes = np.unique(groups, return_counts=True)[1]
        return int((sizes * (sizes - 1) // 2).sum())

    both, in_first, in_second = (
        pairs(rows * (columns.max() + 1) + columns),
        pairs(rows),
        pairs(columns),
    )
    total = len(rows) * (len(rows) - 1) // 2
    room = total * (in_first + in_second) - 2 * in_first * in_second
    return 2 * (total * both - in_first * in_second) / room if room else 1.0
