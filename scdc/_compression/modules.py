"""Blocks learnt from the data: a rotated PCA of a sample, applied to every row in one pass."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scdc._checks import whole_number
from scdc._compression.features import Features, Sample
from scdc._compression.loadings import Loadings, find_loadings, varimax
from scdc._compression.normalisation import AS_THEY_ARE, looks_logged, row_scales, target_total
from scdc._compression.requirements import require_counts, require_enough_variables, require_shape
from scdc._neighbours import nearest_neighbours
from scdc._passes.module_sums import WEIGHT_STEPS, module_sums
from scdc._passes.survey import Survey, survey
from scdc._threads import serial_blas

Array = NDArray[np.float64]

DEFAULT_Q = 30
_SAMPLE_ROWS = 5000
_NEIGHBOURS = 10


@dataclass(frozen=True)
class ModuleMap:
    """Weights (variables × q), and the total to which rows are scaled before log1p.

    `was_told` is set where the user, and not the values, decided whether to normalise.
    """

    weights: Array
    target_sum: float
    was_told: bool = False

    def strongest(self) -> tuple[NDArray[np.int32], Array]:
        """Give each variable's module of largest weight, or −1, and that weight."""
        block = np.abs(self.weights).argmax(axis=1)
        weight = self.weights[np.arange(len(block)), block]
        return np.where(weight != 0, block, -1).astype(np.int32), weight


@dataclass(frozen=True)
class ModuleCompression:
    """One map and its coordinates for each q, and what they share."""

    maps: list[ModuleMap]
    coordinates: list[Array]
    variance: Array
    survey: Survey


def compress(
    matrix: Any,
    qs: Sequence[int | None],
    *,
    mask: NDArray[np.bool_] | None = None,
    normalize: bool | None = None,
    seed: int = 0,
) -> ModuleCompression:
    """Learn modules from the variables in `mask`, and apply them. Totals are over all variables."""
    n_rows, n_columns = matrix.shape
    n_used = n_columns if mask is None else int(mask.sum())
    require_shape(n_rows, n_used)
    given = [whole_number("q", q, least=2) for q in qs if q is not None]
    require_enough_variables(max(given, default=1), n_used)

    rng = np.random.default_rng(seed)
    rows = np.sort(rng.choice(n_rows, min(n_rows, _SAMPLE_ROWS), replace=False))
    found = survey(matrix, moments=False, sample_rows=rows)
    require_counts(found.largest)
    totals = found.totals[rows]
    drawn, totals = (
        (found.sample, totals) if totals.all() else (found.sample[totals > 0], totals[totals > 0])
    )
    found.sample = None
    if len(totals) < 2:
        raise ValueError("Nearly all observations are empty. Filter those out, and try again.")
    target = target_total(found, drawn, normalize)
    if (scales := row_scales(totals, target)) is not None:
        drawn.data *= np.repeat(scales.astype(np.float32), np.diff(drawn.indptr))
        np.log1p(drawn.data, out=drawn.data)
    sample = Sample(drawn, mask)

    with serial_blas:
        features, loadings = _learn(sample, max([DEFAULT_Q, *given]), rng)
        most = loadings.weights.shape[1]
        if max(given, default=0) > most:
            raise ValueError(
                f"These data vary in only {most} directions. "
                f"Pass q={most} or less, or leave q unset."
            )
        maps = [
            ModuleMap(
                _weights(features, loadings, q or min(DEFAULT_Q, most), n_columns),
                target,
                normalize is not None,
            )
            for q in qs
        ]
    return ModuleCompression(maps, _coordinates(matrix, maps, found), sample.variance, found)


def apply(
    matrix: Any, modules: ModuleMap, known: NDArray[np.bool_] | None = None
) -> tuple[Array, Survey]:
    """Apply a fitted map to new rows, whose totals are taken over the `known` variables."""
    found = survey(matrix, mask=known, moments=False)
    if (
        modules.target_sum == AS_THEY_ARE
        and found.is_whole
        and found.largest > 0
        and not modules.was_told
    ):
        raise ValueError(
            "The modules were learnt on log-normalised values, and these are counts. "
            "Normalise them as the reference was."
        )
    if modules.target_sum != AS_THEY_ARE and looks_logged(found) and not modules.was_told:
        raise ValueError(
            "The modules were learnt on counts, and these look log-normalised. "
            "Pass raw counts, in X or through layer=."
        )
    return _coordinates(matrix, [modules], found)[0], found


def _learn(sample: Sample, q: int, rng: np.random.Generator) -> tuple[Features, Loadings]:
    """Learn twice: the first round's neighbours show which variables tell rows apart."""
    if len(sample.candidates) < 2:
        raise ValueError(
            "Modules need at least 2 variables whose share of the total varies. "
            'Check mask_var, or pass blocks="variance" to cluster by amount.'
        )
    first = find_loadings(sample.table(sample.by_excess_variance()), q, rng, rounds=2)
    k = min(_NEIGHBOURS, max(1, sample.n_rows // 6))
    neighbours = nearest_neighbours(_to_unit_length(first.scores), k + 1)
    features = sample.by_shared_variance(np.ascontiguousarray(neighbours[:, 1:]))
    return features, find_loadings(sample.table(features), q, first.subspace, rounds=3)


def _weights(features: Features, loadings: Loadings, q: int, n_columns: int) -> Array:
    """Rotate the first q loadings. Put the widest module first, with its large weights positive."""
    chosen = loadings.weights[:, :q] * features.scales[:, None]
    rotation = varimax(chosen)
    chosen = chosen @ rotation[:, np.argsort(-(loadings.scores[:, :q] @ rotation).var(axis=0))]
    chosen *= np.where((chosen**3).sum(axis=0) < 0, -1, 1) / np.abs(chosen).max()
    weights = np.zeros((n_columns, q))
    weights[features.columns] = np.round(chosen * WEIGHT_STEPS) / WEIGHT_STEPS
    return weights


def _coordinates(matrix: Any, maps: Sequence[ModuleMap], found: Survey) -> list[Array]:
    scales = row_scales(found.totals, maps[0].target_sum)
    sums = module_sums(
        matrix, np.hstack([each.weights for each in maps]), scales, has_repeats=found.has_repeats
    )
    edges = np.cumsum([each.weights.shape[1] for each in maps])[:-1]
    return [_to_unit_length(np.ascontiguousarray(part)) for part in np.hsplit(sums, edges)]


def _to_unit_length(rows: Array) -> Array:
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    rows /= np.where(lengths > 0, lengths, 1)[:, None]
    return rows
