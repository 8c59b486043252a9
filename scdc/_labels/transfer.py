"""Learning labels from a sample of a reference, and giving them to new rows in one pass."""

from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from scdc._base.arrays import Array, Indices, Mask, Table
from scdc._base.threads import serial_blas
from scdc._batches.groups import draw_from_batches, shifts_within
from scdc._labels.features import LabelFeatures, Profiles
from scdc._labels.model import LabelModel
from scdc._labels.surprises import Surprises
from scdc._passes.chosen_rows import Rows, RowSource
from scdc._tree.table import row_totals

_ROWS_IN_ALL, _MOST_ROWS = 12_000, 50_000
_ROWS_PER_LABEL = (100, 400)
_NEW_ROWS = 6000
_ROWS_AT_ONCE = 1024


class Prediction(NamedTuple):
    labels: Indices
    uncertainty: Array
    is_new: Mask


@dataclass(frozen=True)
class Side:
    """The features of a reference or of new data, and each row's batch if they are corrected."""

    source: RowSource
    n_features: int
    batches: Indices | None


@serial_blas
def from_features(
    reference: Side, labels: Indices, new: Side, source: Indices, allowed: Mask, are_counts: bool
) -> Prediction | None:
    """Learn on the features that both sides have. New feature `j` is the reference's `source[j]`.

    Rows labelled −1 are left out. Give None if the others count none of those features.
    """
    drawn = _drawn(labels)
    rows, shared = reference.source.take(drawn), np.isin(np.arange(reference.n_features), source)
    totals = row_totals(rows, None if shared.all() else shared)
    if not totals.any() or not (allowed & shared).any():
        return None
    target = float(np.median(totals[totals > 0])) if are_counts else 0.0
    present, own = np.unique(labels[drawn], return_inverse=True)
    usable = LabelFeatures(np.flatnonzero(allowed & shared), reference.n_features, target)
    profiles = Profiles.of(rows, totals, own, usable)
    features = profiles.markers()
    values = np.ascontiguousarray(features.table(rows, totals))
    if reference.batches is not None and new.batches is not None:
        batches = np.unique(reference.batches[drawn], return_inverse=True)[1]
        still = np.zeros((batches.max() + 1, 1), np.float32)
        members = np.eye(len(present), dtype=np.float32)[own]
        values -= shifts_within(values, members, batches, still)[batches]
    model = LabelModel.fit(values, own, np.log1p(totals.clip(0)), profiles.floor)

    n_rows, features = new.source.matrix.shape[0], features.in_other(source)
    batches = np.zeros(n_rows, np.intp) if new.batches is None else new.batches
    few = draw_from_batches(batches, _NEW_ROWS, np.random.default_rng(0))
    new_rows, shifts = new.source.take(few), None
    values = features.table(new_rows)
    if new.batches is not None:
        shifts = model.batch_shifts(values, batches[few], int(batches.max()) + 1)
        values -= shifts[batches[few]]
    sample = new_rows, model.predict(values)[0], batches[few]
    surprises = Surprises.of(profiles, (rows, totals, own), sample, source)
    found = _Predictor(model, features, batches, shifts, surprises).over(new.source)
    return found._replace(labels=present[found.labels])


@serial_blas
def from_coordinates(
    reference: Array, labels: Indices, new: Array, clusters: tuple[Indices, Indices] | None
) -> Prediction:
    """Learn on an embedding. The `clusters` of both sides tell what it is too coarse to show."""
    drawn = _drawn(labels)
    present, own = np.unique(labels[drawn], return_inverse=True)
    centre, size = reference[drawn].mean(axis=0), reference[drawn].std() or 1.0
    values = ((reference[drawn] - centre) / size).astype(np.float32)
    model = LabelModel.fit(values, own, np.zeros(len(drawn)), 1e-4 * float(values.var()))
    hints = None if clusters is None else _hints(*clusters, labels)[:, present]
    parts = [
        model.predict(
            ((new[band] - centre) / size).astype(np.float32),
            None if hints is None or clusters is None else hints[clusters[1][band]],
        )
        for band in _bands(len(new))
    ]
    numbers, uncertainty, shortfalls = map(np.concatenate, zip(*parts, strict=True))
    is_new = model.novelty.flags(shortfalls, numbers, np.zeros(len(new)), None)
    return Prediction(present[numbers], uncertainty, is_new)


@dataclass(frozen=True)
class _Predictor:
    model: LabelModel
    features: LabelFeatures
    batches: Indices
    shifts: Table | None
    surprises: Surprises | None

    def over(self, source: RowSource) -> Prediction:
        bands = chain.from_iterable(source.map(np.arange(len(self.batches)), self))
        labels, uncertainty, shortfalls, totals, strays = map(
            np.concatenate, zip(*bands, strict=True)
        )
        batches = None if self.shifts is None else self.batches
        lacks = self.model.novelty.flags(shortfalls, labels, np.log1p(totals.clip(0)), batches)
        return Prediction(labels, uncertainty, lacks | strays | (totals == 0))

    def __call__(self, numbers: Indices, rows: Rows) -> list[tuple[Any, ...]]:
        return [self._band(rows[band], self.batches[numbers[band]]) for band in _bands(len(rows))]

    def _band(self, rows: Rows, batches: Indices) -> tuple[Any, ...]:
        totals = row_totals(rows)
        values = self.features.table(rows, totals)
        if self.shifts is not None:
            values -= self.shifts[batches]
        labels, uncertainty, shortfalls = self.model.predict(values)
        strays = np.zeros(len(rows), bool)
        if self.surprises is not None:
            strays = self.surprises.flags(rows, totals, labels, batches)
        return labels, uncertainty, shortfalls, totals, strays


def _bands(n_rows: int) -> list[slice]:
    return [slice(start, start + _ROWS_AT_ONCE) for start in range(0, n_rows, _ROWS_AT_ONCE)]


def _drawn(labels: Indices) -> Indices:
    """Draw up to the same number of rows of each label, so that the rare are all there."""
    rows = np.random.default_rng(0).permutation(np.flatnonzero(labels >= 0))
    rows = rows[np.argsort(labels[rows], kind="stable")]
    places = np.arange(len(rows)) - np.searchsorted(labels[rows], labels[rows])
    count = np.count_nonzero(places == 0)
    most = min(np.clip(_ROWS_IN_ALL // count, *_ROWS_PER_LABEL), _MOST_ROWS // count)
    return np.sort(rows[places < most])


def _hints(own: Indices, new: Indices, labels: Indices) -> Table:
    """Give the log share of each label's rows that are in each cluster."""
    counts = np.zeros((max(own.max(), new.max()) + 1, labels.max() + 1))
    np.add.at(counts, (own[labels >= 0], labels[labels >= 0]), 1)
    return np.log((counts + 1 / len(counts)) / (counts.sum(axis=0) + 1)).astype(np.float32)
