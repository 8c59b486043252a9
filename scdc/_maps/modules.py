"""Blocks learnt from the data: a rotated PCA of a sample, applied to every row in one pass."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from scdc._base.arrays import Array, Mask
from scdc._base.checks import whole_number
from scdc._base.messages import some_of, warn
from scdc._base.neighbours import nearest_neighbours
from scdc._base.sampling import sample_rows
from scdc._base.threads import serial_blas
from scdc._maps.depth import depth_r2
from scdc._maps.learning.features import Features, Sample
from scdc._maps.learning.loadings import Loadings, find_loadings, varimax
from scdc._maps.normalisation import AS_THEY_ARE, looks_logged, row_scales, target_total
from scdc._maps.protocol import Description, Fitted, Request, Source, StoredMap, Traits
from scdc._maps.requirements import require_counts, require_enough_variables, require_shape
from scdc._passes.module_sums import WEIGHT_STEPS, module_sums
from scdc._passes.survey import Survey, survey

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

    traits: ClassVar[Traits] = Traits(
        "module",
        "module",
        default_method="modes",
        is_learnt=True,
        has_table=True,
        least_variables=2,
    )

    @classmethod
    def fit(cls, matrix: Any, request: Request) -> Fitted:
        """Learn modules from the variables in the mask. Totals are over all variables."""
        n_rows, n_columns = matrix.shape
        n_used = n_columns if request.mask is None else int(request.mask.sum())
        require_shape(n_rows, n_used)
        given = [whole_number("q", q, least=2) for q in request.qs if q is not None]
        require_enough_variables(max(given, default=1), n_used)
        normalize = request.options.get("normalize")

        rng = np.random.default_rng(request.seed)
        found, sample, target = _normalised_sample(matrix, request.mask, normalize, rng)
        with serial_blas:
            features, loadings = _learn(sample, max([DEFAULT_Q, *given]), rng)
            most = loadings.weights.shape[1]
            if max(given, default=0) > most:
                raise ValueError(
                    f"These data vary in only {most} directions. "
                    f"Pass q={most} or less, or leave q unset."
                )
            maps = [
                cls(
                    _weights(features, loadings, q or min(DEFAULT_Q, most), n_columns),
                    target,
                    normalize is not None,
                )
                for q in request.qs
            ]
        coordinates = _coordinates(matrix, maps, found)
        _warn_of_empty_rows(found, request.source)
        return Fitted(
            maps,
            coordinates,
            [depth_r2(each, found.totals) for each in coordinates],
            sample.variance,
            {"blocks": "modules", **request.options, "random_state": request.seed},
        )

    def apply(
        self, matrix: Any, known: Mask | None = None, source: Source | None = None
    ) -> tuple[Array, Survey]:
        found = survey(matrix, mask=known, moments=False)
        if not self.was_told:
            self._require_same_scale(found)
        return _coordinates(matrix, [self], found)[0], found

    def describe(self, var_names: pd.Index, variance: Array) -> Description:
        variable, block = np.nonzero(self.weights)
        columns = {
            "block": block,
            "variable": var_names[variable],
            "weight": self.weights[variable, block],
            "variance": variance[variable],
        }
        return Description(None, pd.DataFrame(columns))

    def store(self) -> StoredMap:
        """A variable's block is the module of its largest weight."""
        block = np.abs(self.weights).argmax(axis=1)
        weight = self.weights[np.arange(len(block)), block]
        block = np.where(weight != 0, block, -1).astype(np.int32)
        return StoredMap(block, weight, self.weights, {"target_sum": self.target_sum})

    @classmethod
    def restore(cls, stored: StoredMap) -> Self:
        entries = stored.entries
        return cls(
            np.asarray(stored.table), float(entries["target_sum"]), "normalize" in entries["params"]
        )

    def _require_same_scale(self, found: Survey) -> None:
        if self.target_sum == AS_THEY_ARE and found.is_whole and found.largest > 0:
            raise ValueError(
                "The modules were learnt on log-normalised values, and these are counts. "
                "Normalise them as the reference was."
            )
        if self.target_sum != AS_THEY_ARE and looks_logged(found):
            raise ValueError(
                "The modules were learnt on counts, and these look log-normalised. "
                "Pass raw counts, in X or through layer=."
            )


def _normalised_sample(
    matrix: Any, mask: Mask | None, normalize: bool | None, rng: np.random.Generator
) -> tuple[Survey, Sample, float]:
    """Survey the matrix. Also give a sample of its rows, and the total that they were scaled to."""
    rows = sample_rows(matrix.shape[0], _SAMPLE_ROWS, rng)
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
    return found, Sample(drawn, mask), target


def _warn_of_empty_rows(found: Survey, source: Source | None) -> None:
    if source is not None and not found.totals.all():
        empty = source.obs_names[found.totals == 0]
        warn(
            f"{len(empty)} observations have no counts: {some_of(empty)}. Their coordinates are 0 "
            "and their labels will mean nothing, so filter them out."
        )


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
