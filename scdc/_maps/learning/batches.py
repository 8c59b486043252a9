"""Keeping the differences between batches out of the modules."""

from typing import Any

import numpy as np

from scdc._base.arrays import Array, Indices
from scdc._batches.anchors import align
from scdc._batches.groups import mean_shifts, shifts_within
from scdc._batches.variables import technical_part
from scdc._maps.learning.features import Sample


def take_out_technical(sample: Sample, matrix: Any, batches: Indices, n_batches: int) -> None:
    """Give the sample each batch's first offsets, which need no knowledge of its types."""
    sizes = np.bincount(batches, minlength=n_batches).astype(np.float64)
    shifts = mean_shifts(matrix, batches, n_batches)
    sample.set_offsets(batches, technical_part(shifts, sizes, sample.mean, sample.variance))


def compare_like_with_like(
    sample: Sample, matrix: Any, scores: Array, rng: np.random.Generator
) -> Array:
    """Align the batches on a first embedding, and set their offsets by it. Give it corrected."""
    batches, first = sample.batches, sample.offsets
    points = scores.astype(np.float32)
    shifts, shares, _ = align(points, batches, len(first), rng)
    sample.set_offsets(batches, shifts_within(matrix, shares, batches, first))
    return np.asarray(scores - shifts[batches])
