"""Drawing rows."""

import numpy as np

from scdc._base.arrays import Indices


def sample_rows(n_rows: int, size: int, rng: int | np.random.Generator) -> Indices:
    """Draw evenly and in order, so that a group's share of the sample is its share of the rows."""
    return np.sort(np.random.default_rng(rng).choice(n_rows, min(size, n_rows), replace=False))
