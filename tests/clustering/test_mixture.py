import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.mixture import GaussianMixture

from scdc._clustering.mixture.agglomeration import agglomerate
from scdc._clustering.mixture.em import Rows, State, run_em
from scdc._clustering.mixture.models import MULTIVARIATE, UNIVARIATE, n_parameters
from scdc._clustering.shared.patches import group_moments


def start(seed, d=4, n=300):
    """Three overlapping groups of unlike covariance, and a poor partition to start from."""
    rng = np.random.default_rng(seed)
    groups = [
        rng.normal(size=(n // 3, d)) @ (np.eye(d) + rng.normal(size=(d, d)) / 2) + 1.5 * g
        for g in range(3)
    ]
    points = np.vstack(groups)
    labels = np.where(rng.random(n) < 0.5, np.arange(n) // (n // 3), rng.integers(0, 3, n))
    return points, State.from_moments(*group_moments(points, labels))


@pytest.mark.parametrize("model", MULTIVARIATE + UNIVARIATE)
@settings(max_examples=8)
@given(seed=st.integers(0, 10**6))
def test_the_likelihood_never_falls(model, seed):
    points, state = start(seed, d=4 if len(model) == 3 else 1)
    rows, path = Rows(points), []
    for _ in range(25):
        fit = run_em(rows, model, state, max_iterations=1)
        state = fit.state
        path.append(fit.log_likelihood)
    assert np.diff(path).min() > -1e-9
    assert path[-1] > path[0]


@pytest.mark.parametrize("model", MULTIVARIATE)
def test_covariances_have_the_structure_of_their_name(model):
    points, state = start(0)
    matrices = run_em(Rows(points), model, state).mixture.covariances
    volumes = np.linalg.det(matrices) ** (1 / 4)
    axes = np.linalg.eigh(matrices[0])[1]
    is_diagonal = np.allclose(matrices, matrices * np.eye(4))
    rotated = axes.T @ matrices @ axes
    shares_axes = np.allclose(rotated, rotated * np.eye(4))
    shapes = (
        np.einsum("gjj->gj", rotated) if shares_axes else np.linalg.eigvalsh(matrices)
    ) / volumes[:, None]
    volume = "E" if np.allclose(volumes, volumes[0]) else "V"
    shape = "I" if np.allclose(shapes, 1) else "E" if np.allclose(shapes, shapes[0]) else "V"
    orientation = "I" if is_diagonal else "E" if shares_axes else "V"
    assert volume + shape + orientation == model


def test_parameter_counts():
    # Worked by hand for G = 3 and d = 4, where the weights and means take 14.
    expected = [1, 3, 4, 6, 10, 12, 10, 12, 16, 18, 22, 24, 28, 30]
    assert [n_parameters(model, 3, 4) - 14 for model in MULTIVARIATE] == expected
    assert [n_parameters(model, 3, 1) for model in UNIVARIATE] == [6, 8]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("d", [2, 10])
@pytest.mark.parametrize(
    ("model", "kind"), [("VII", "spherical"), ("VVI", "diag"), ("EEE", "tied"), ("VVV", "full")]
)
def test_agrees_with_scikit_learn_from_the_same_start(model, kind, d):
    points, state = start(1, d, n=900)
    first = run_em(Rows(points), model, state, max_iterations=1).mixture
    inverse = np.linalg.inv(first.covariances)
    precisions = {
        "spherical": inverse[:, 0, 0],
        "diag": np.einsum("gjj->gj", inverse),
        "tied": inverse[0],
        "full": inverse,
    }
    peer = GaussianMixture(
        3,
        covariance_type=kind,
        reg_covar=0,
        tol=0,
        max_iter=10,
        random_state=0,
        weights_init=first.weights,
        means_init=first.means,
        precisions_init=precisions[kind],
    ).fit(points)
    ours = run_em(Rows(points), model, state, tolerance=0.0, max_iterations=11)
    np.testing.assert_allclose(ours.mixture.means, peer.means_, atol=1e-9)
    assert ours.log_likelihood == pytest.approx(peer.score(points) * len(points), rel=1e-11)


@pytest.mark.parametrize("model", ["VVI", "EEE", "VVV"])
def test_a_weight_counts_as_repeats(model):
    points, state = start(2)
    repeats = np.arange(300) % 3 + 1
    weighted = run_em(Rows(points, repeats.astype(float)), model, state)
    assert weighted.log_likelihood == pytest.approx(
        run_em(Rows(points.repeat(repeats, 0)), model, state).log_likelihood
    )


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.integers(2, 4), st.sampled_from([0.1, 10]))
def test_agglomeration_makes_the_greedy_choice_at_every_step(seed, d, scale):
    points = np.random.default_rng(seed).normal(size=(20, d)) * scale

    def cost(rows):
        covariance = np.cov(points[rows].T, bias=True) if len(rows) > 1 else np.zeros((d, d))
        determinant = np.linalg.det(covariance) if len(rows) > d else 0
        return len(rows) * np.log(
            determinant + np.trace(covariance) + points.var(0).mean() / len(rows)
        )

    groups = {i: [i] for i in range(20)}
    for kept, absorbed in agglomerate(np.ones(20), points):
        pairs = [(a, b) for a in groups for b in groups if a < b]
        rises = [cost(groups[a] + groups[b]) - cost(groups[a]) - cost(groups[b]) for a, b in pairs]
        assert (kept, absorbed) == pairs[np.argmin(rises)]
        groups[kept] += groups.pop(absorbed)
