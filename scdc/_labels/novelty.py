"""Noticing rows of a kind that the reference lacks.

A new type is given the label of a close relative, and shares most of its features. What it lacks
are the markers that set that label apart from each of its own nearest labels.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import ndtri

from scdc._base.arrays import Array, Indices, Mask, Table
from scdc._labels.features import nearest_labels

# A label's mean and spread lean on those of all labels as if this many rows followed them.
_POOLED_ROWS = 10
_FALSE_ALARMS = 0.02
_LEAST_LIMIT = float(ndtri(1 - _FALSE_ALARMS))
# A row must also have lost this share of the markers, so that another state is not another type.
_LEAST_LOSS = 0.25
# A new batch may excuse shortfalls of this many deviations, and a spread this many times as wide.
_EXCUSED, _WIDER = 1.5, 2.0


def own_markers(centres: Table) -> tuple[Table, Table]:
    """Give the direction and length of what each label has more, or less, of than all near it."""
    near = nearest_labels(centres)
    if not near.size:
        return 0 * centres, np.zeros(len(centres), np.float32)
    others = centres[near]
    own = np.maximum(centres - others.max(axis=1), 0) + np.minimum(centres - others.min(axis=1), 0)
    strengths = np.linalg.norm(own, axis=1)
    return own / (strengths[:, None] + 1e-20), strengths


@dataclass(frozen=True)
class Novelty:
    """The shortfalls that are usual for each label. Shallower rows show fewer of their markers."""

    strengths: Table
    depths: Array
    slope: float
    means: Array
    deviations: Array
    limit: float
    least_losses: Array

    @classmethod
    def fit(cls, shortfalls: Array, labels: Indices, depths: Array, strengths: Table) -> Self:
        """Learn from left-out rows of the reference, with the labels that they were given."""
        count = len(strengths)
        sizes = np.bincount(labels, minlength=count) + _POOLED_ROWS

        def by_label(values: Array, usual: float) -> Array:
            return np.asarray((np.bincount(labels, values, count) + _POOLED_ROWS * usual) / sizes)

        own_depths = by_label(depths, depths.sum() / max(len(depths), 1))
        trend = strengths[labels] * np.tanh(depths - own_depths[labels])
        slope = float(trend @ shortfalls / (trend @ trend + 1e-12))
        left = shortfalls - slope * trend
        means = by_label(left, 0)
        left -= means[labels]
        deviations = np.sqrt(by_label(left**2, (left @ left + 1) / (len(left) + 1)))
        scores = np.append(left / deviations[labels], 0)
        limit = max(float(np.quantile(scores, 1 - _FALSE_ALARMS)), _LEAST_LIMIT)
        # The markers of a label with few rows are partly luck, which no new row shares.
        least_losses = (_LEAST_LOSS + _POOLED_ROWS / sizes / 2) * strengths
        return cls(strengths, own_depths, slope, means, deviations, limit, least_losses)

    def flags(
        self, shortfalls: Array, labels: Indices, depths: Array, batches: Indices | None
    ) -> Mask:
        strengths = self.strengths[labels]
        trend = self.slope * strengths * np.tanh(depths - self.depths[labels])
        lost = shortfalls - trend - self.means[labels]
        scores = lost / self.deviations[labels]
        if batches is not None:
            scores = _within_batches(scores, batches)
        return np.asarray((scores > self.limit) & (lost > self.least_losses[labels]))


def _within_batches(scores: Array, batches: Indices) -> Array:
    """Judge scores by their batch's lower half, where rows of new kinds are not."""
    grouped = pd.Series(scores).groupby(batches)
    middle, low = (grouped.transform("quantile", share).to_numpy() for share in (0.5, 0.16))
    return np.asarray((scores - middle.clip(0, _EXCUSED)) / (middle - low).clip(1, _WIDER))
