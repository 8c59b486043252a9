"""Soft clusters that batches share, by which the rows of one are compared with their like."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from scdc._base.arrays import Indices, Table
from scdc._batches.groups import batch_sums, shifts_within

MOST_ANCHORS = 50
_ROWS_PER_ANCHOR = 20
_SOFTNESS = 1 / 3
_ROUNDS = 8
_DIVERSITY = 0.5
# Rows are all of one kind if the anchors leave more than this share of their variance.
_ONE_KIND = 0.5


@dataclass(frozen=True)
class Anchors:
    """Centres, and `reach`: the typical squared distance of a row from the nearest."""

    centres: Table
    reach: float

    @classmethod
    def of(cls, points: Table, rng: np.random.Generator, most: int = MOST_ANCHORS) -> Self:
        """Draw centres as k-means++ does, and improve them a little."""
        centres, gaps = [], np.full(len(points), 1e30)
        lengths = np.einsum("ij,ij->i", points, points)
        for _ in range(int(np.clip(len(points) // _ROWS_PER_ANCHOR, 1, most))):
            row = min(np.searchsorted(gaps.cumsum(), rng.random() * gaps.sum()), len(points) - 1)
            centres.append(points[row])
            gaps = np.minimum(gaps, (lengths - 2 * points @ points[row] + lengths[row]).clip(0))
        anchors = cls(np.array(centres), 1.0)
        for _ in range(3):
            nearest = anchors.distances(points).argmin(axis=1)
            anchors = anchors.following(points, np.eye(len(centres), dtype=np.float32)[nearest])
        reach = float(np.median(anchors.distances(points).min(axis=1)))
        return replace(anchors, reach=max(reach, 1e-6 * float(points.var(axis=0).sum()), 1e-12))

    def distances(self, points: Table) -> Table:
        """Give the squared distance of each row from each centre."""
        squares = points @ (-2 * self.centres.T)
        squares += np.einsum("ij,ij->i", self.centres, self.centres)
        squares += np.einsum("ij,ij->i", points, points)[:, None]
        return np.asarray(squares)

    def shares(self, points: Table, weights: Table | None = None) -> Table:
        shares = self.distances(points)
        shares -= shares.min(axis=1)[:, None]
        shares *= np.float32(-1 / (_SOFTNESS * self.reach))
        np.exp(np.maximum(shares, -40, out=shares), out=shares)
        if weights is not None:
            shares *= weights
        shares /= shares.sum(axis=1)[:, None]
        return shares

    def following(self, points: Table, shares: Table) -> Self:
        sizes = shares.sum(axis=0)[:, None]
        return replace(self, centres=(shares.T @ points + 1e-3 * self.centres) / (sizes + 1e-3))


def diversity(shares: Table, batches: Indices, n_batches: int) -> Table:
    """Give each batch a leaning to the anchors where it is scarce, as Korsunsky et al. 2019 do."""
    seen = batch_sums(shares, batches, n_batches)
    even = np.outer(seen.sum(axis=1), seen.sum(axis=0)) / len(batches)
    return np.asarray(((2 * even + 1) / (seen + even + 1)) ** (2 * _DIVERSITY), np.float32)


def settle(
    points: Table,
    batches: Indices,
    n_batches: int,
    rng: np.random.Generator,
    most: int = MOST_ANCHORS,
    rounds: int = _ROUNDS,
) -> tuple[Table, Table, Anchors]:
    """Improve anchors, and one shift for each batch, in turn. Also give the rows' shares."""
    still = np.zeros((n_batches, 1), np.float32)
    moved, anchors = points, Anchors.of(points, rng, most)
    shares = anchors.shares(moved)
    for _ in range(rounds):
        shares = anchors.shares(moved, diversity(shares, batches, n_batches)[batches])
        shifts = shifts_within(points, shares, batches, still)
        moved = points - shifts[batches]
        anchors = anchors.following(moved, shares)
    return shifts, anchors.shares(moved), anchors


def align(
    points: Table, batches: Indices, n_batches: int, rng: np.random.Generator
) -> tuple[Table, Table, bool]:
    """As `settle`, but also tell whether the batches could be compared at all.

    Batches that are each of one kind mix when they are moved, even if the kinds differ. Where that
    takes a move longer than the rows' widest spread, nothing is moved.
    """
    shifts, shares, anchors = settle(points, batches, n_batches, rng)
    moved = points - shifts[batches]
    variances = np.linalg.eigvalsh(np.atleast_2d(np.cov(moved.T)))
    is_one_kind = np.median(anchors.distances(moved).min(axis=1)) > _ONE_KIND * variances.sum()
    if is_one_kind and (shifts[batches] ** 2).sum(axis=1).mean() > variances[-1]:
        return 0 * shifts, Anchors.of(points, rng).shares(points), False
    return shifts, shares, True
