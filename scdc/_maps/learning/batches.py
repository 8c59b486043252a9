"""Keeping the differences between batches out of the modules."""

from typing import Any

import numpy as np

from scdc._base.arrays import Array, Indices
from scdc._batches.anchors import align, mixing
from scdc._batches.groups import mean_shifts, shifts_within
from scdc._batches.variables import technical_part
from scdc._maps.learning.features import Features, Sample
from scdc._maps.learning.loadings import Loadings

_WELL_MIXED = 0.85


def take_out_technical(sample: Sample, matrix: Any, batches: Indices, n_batches: int) -> None:
    """Give the sample each batch's first offsets, which need no knowledge of its types."""
    sizes = np.bincount(batches, minlength=n_batches).astype(np.float64)
    shifts = mean_shifts(matrix, batches, n_batches)
    sample.set_offsets(batches, technical_part(shifts, sizes, sample.mean, sample.variance))


def compare_like_with_like(
    sample: Sample, matrix: Any, features: Features, first: Loadings, rng: np.random.Generator
) -> Array:
    """Align the batches on a first embedding, and set their offsets by it. Give it corrected.

    Where batches hold different types, the first offsets hold part of that difference too. So the
    embedding is also tried with them put back, and that in which the batches mix better is taken.
    """
    batches, offsets = sample.batches, sample.offsets
    taken_out = (offsets[:, features.columns] * features.scales) @ first.weights
    trials = []
    for scores in first.scores, first.scores + taken_out[batches]:
        points = (scores / (np.linalg.norm(scores, axis=1)[:, None] + 1e-30)).astype(np.float32)
        shifts, shares, _ = align(points, batches, len(offsets), rng)
        trials.append((mixing(shares, batches, len(offsets)), shares, points - shifts[batches]))
        if trials[-1][0] > _WELL_MIXED:
            break
    _, shares, points = max(trials, key=lambda trial: trial[0])
    sample.set_offsets(batches, shifts_within(matrix, shares, batches, offsets))
    return np.asarray(points, np.float64)
