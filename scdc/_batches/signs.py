"""Signs that clusters follow a batch."""

import re
from typing import Literal

import numpy as np

from scdc._base.arrays import Array, Indices
from scdc._batches.groups import batch_sums, layouts_agree

_TECHNICAL = re.compile(
    r"batch|library|protocol|chemistry|platform|flow ?cell|sequencer"
    r"|\b(run|lane|plate|chip|channel|tech|technology|kit|pool)s?\b"
)
_BIOLOGICAL = re.compile(
    r"type|class|cluster|label|annot|leiden|louvain|lineage|state|phase|condition|treat|stim|dose"
    r"|disease|diagnos|status|tissue|organ|region|stage|time|species|strain|diet|habitat|body"
    r"|\b(age|sex|gender|day|week|site|group|country|population|case)s?\b"
)
# The clusters must tell this share of a column, and more if its name gives nothing away.
_FOLLOWED, _CLOSELY_FOLLOWED = 0.25, 0.5
_ALIKE = 0.7
# The clusters within levels must make this share of all that the clusters differ by.
_LEAST_WITHIN = 0.1


def kind_by_name(name: str) -> Literal["technical", "biological", "unknown"]:
    words = re.sub(r"[^a-z]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    if _BIOLOGICAL.search(words):
        return "biological"
    return "technical" if _TECHNICAL.search(words) else "unknown"


def follow_a_batch(points: Array, levels: Indices, clusters: Indices, is_technical: bool) -> bool:
    """Tell whether the clusters follow a column's `levels`, and those look like batches."""
    told = _share_told(levels, clusters)
    if is_technical:
        return told > _FOLLOWED
    return told > _CLOSELY_FOLLOWED and _levels_are_alike(points, levels, clusters)


def _share_told(levels: Indices, clusters: Indices) -> float:
    """Give the share of the levels' entropy that the clusters remove, beyond what chance would."""
    shuffled = np.random.default_rng(0).permutation(clusters)
    left, by_chance = (
        _entropy(each * (levels.max() + 1) + levels) - _entropy(each)
        for each in (clusters, shuffled)
    )
    return 1 - left / by_chance if by_chance > 0 else 0.0


def _levels_are_alike(points: Array, levels: Indices, clusters: Indices) -> bool:
    """Tell whether the clusters of each level lie as those of the others do, but for a shift.

    Batches repeat the same types. Levels that are types, or classes of them, share no such layout.
    """
    centres = _means(points, clusters)[clusters]
    within = centres - _means(centres, levels)[levels]
    if (within**2).sum() <= _LEAST_WITHIN * ((centres - centres.mean(axis=0)) ** 2).sum():
        return False
    sizes = np.bincount(levels)
    return bool(
        np.average(layouts_agree(within, levels, np.arange(len(sizes))), weights=sizes) > _ALIKE
    )


def _means(points: Array, groups: Indices) -> Array:
    sizes = np.bincount(groups).clip(1)
    return np.asarray(batch_sums(points, groups, len(sizes)) / sizes[:, None])


def _entropy(codes: Indices) -> float:
    shares = np.unique(codes, return_counts=True)[1] / len(codes)
    return float(-(shares * np.log(shares)).sum())
