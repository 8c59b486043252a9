"""The five simulation scenarios of D'Angelo and Fop."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.typing import NDArray

from scdc._base.checks import Seed, resolve_seed, whole_number

_NOISE_RATE = 1.5
_DEFAULTS: dict[int, dict[str, Any]] = {
    1: {"means": (3, 4)},
    2: {"means": (1, 2, 3), "correlation": 0.5},
    3: {"means": (0.3, 0.5, 0.7)},
    4: {"means": (1, 2, 3), "noise": 0.5},
    5: {"means": (1, 2, 3), "correlation": 0.5, "sparsity": 0.7},
}


def simulate(
    scenario: int = 1,
    n_obs: int = 100,
    n_vars: int = 500,
    *,
    means: Sequence[float] | None = None,
    correlation: float | None = None,
    noise: float | None = None,
    sparsity: float | None = None,
    random_state: Seed = 0,
    rng: Seed = None,
) -> AnnData:
    """Draw counts from one of the paper's scenarios, in groups of equal size.

    In all five the groups differ in how much they count, which is what the paper's blocks see.

    Parameters
    ----------
    scenario
        1: independent Poisson. 2: correlated Poisson. 3: Bernoulli. 4: Poisson, with variables
        of pure noise. 5: scenario 2 with entries set to zero.
    n_obs, n_vars
        The shape.
    means
        Each group's Poisson rate, or its probability in scenario 3. By default (3, 4) in
        scenario 1, (0.3, 0.5, 0.7) in scenario 3, and (1, 2, 3) in the others.
    correlation
        Scenarios 2 and 5: each group's correlations are drawn between minus and plus this (0.5).
        Such a matrix is not a valid one, so its negative eigenvalues are dropped, which shrinks
        them. It then drives a Gaussian copula.
    noise
        Scenario 4: the share of variables that are Poisson(1.5) in every group (0.5).
    sparsity
        Scenario 5: the share of entries set to zero (0.7).
    random_state, rng
        Two names for the seed.

    Returns
    -------
    Dense counts, with the groups in `obs["label"]`. Scenario 4 also has `var["noise"]`.

    Examples
    --------
    >>> scdc.datasets.simulate(4, n_obs=50, n_vars=200, noise=0.8).shape
    (50, 200)
    """
    if whole_number("scenario", scenario) not in _DEFAULTS:
        raise ValueError(f"scenario={scenario} does not exist. Pass 1, 2, 3, 4 or 5.")
    shares = {"correlation": correlation, "noise": noise, "sparsity": sparsity}
    settings = _DEFAULTS[scenario] | _checked_shares(scenario, shares)
    rates = np.asarray(settings["means"] if means is None else means, dtype=np.float64)
    highest = 1 if scenario == 3 else 1e6
    if rates.ndim != 1 or rates.size == 0 or not ((rates >= 0) & (rates <= highest)).all():
        raise ValueError(
            f"means={means!r} is not valid. Pass one number per group, from 0 to {highest:g}."
        )
    shape = whole_number("n_obs", n_obs, least=len(rates)), whole_number("n_vars", n_vars)

    generator = np.random.default_rng(resolve_seed(random_state, rng))
    groups = generator.permutation(np.arange(n_obs) % len(rates))
    var = pd.DataFrame(index=[f"var{j}" for j in range(n_vars)])
    if scenario == 3:
        counts = generator.binomial(1, rates[groups, None], shape)
    elif "correlation" in settings:
        counts = np.empty(shape, np.int64)
        for group, rate in enumerate(rates):
            rows = groups == group
            counts[rows] = _correlated_poisson(
                rate, int(rows.sum()), n_vars, settings["correlation"], generator
            )
    else:
        counts = generator.poisson(rates[groups, None], shape)
    if "noise" in settings:
        var["noise"] = is_noise = generator.permutation(n_vars) < round(settings["noise"] * n_vars)
        counts[:, is_noise] = generator.poisson(_NOISE_RATE, (n_obs, is_noise.sum()))
    if "sparsity" in settings:
        counts[generator.random(shape) < settings["sparsity"]] = 0

    label = pd.Categorical.from_codes(groups, [f"group {g + 1}" for g in range(len(rates))])
    obs = pd.DataFrame({"label": label}, index=[f"obs{i}" for i in range(n_obs)])
    return AnnData(counts.astype(np.int32), obs=obs, var=var)


def _checked_shares(scenario: int, shares: dict[str, float | None]) -> dict[str, float]:
    given = {name: value for name, value in shares.items() if value is not None}
    for name, value in given.items():
        if name not in _DEFAULTS[scenario]:
            users = " or ".join(str(each) for each in _DEFAULTS if name in _DEFAULTS[each])
            raise ValueError(
                f"Scenario {scenario} has no {name}. Drop it, or use scenario {users}."
            )
        if not 0 <= value <= 1:
            raise ValueError(f"{name}={value} is not valid. Pass a number from 0 to 1.")
    return given


def _correlated_poisson(
    rate: float, n_obs: int, n_vars: int, bound: float, generator: np.random.Generator
) -> NDArray[np.intp]:
    from scipy.special import ndtr, pdtr

    drawn = np.triu(generator.uniform(-bound, bound, (n_vars, n_vars)), 1)
    values, vectors = np.linalg.eigh(drawn + drawn.T + np.eye(n_vars))
    # The symmetric root does not depend on the signs that the solver gives the vectors.
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    normal = generator.standard_normal((n_obs, n_vars)) @ (root / np.linalg.norm(root, axis=0))
    cumulative = pdtr(np.arange(int(rate + 10 * np.sqrt(rate)) + 20), rate)
    return np.searchsorted(cumulative, ndtr(normal))
