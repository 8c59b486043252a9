"""Against the stored output of mclust 6.0.0."""

import json

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score as ari

import scdc

CASES = [
    "faithful",
    "iris",
    "precip",
    "un_q5",
    "martinez_q2",
    "martinez_q5",
    *(f"schnorr_q{q}" for q in range(1, 11)),
]


def both(data, name):
    case = json.loads((data / "reference" / "mclust" / f"{name}.json").read_text())
    points = np.array(case["X"], float).reshape(len(case["X"]), -1)
    return case, scdc.ModelBasedClustering(case["n_clusters"], models=case["models"]).fit(points)


@pytest.mark.parametrize("name", CASES)
def test_the_winner(data, name):
    case, ours = both(data, name)
    best = case["best"]
    assert ours.n_clusters_ == best["n_clusters"]
    assert ari(best["labels"], ours.labels_) == 1
    if name == "schnorr_q10":
        # The manual shows this case: a better fit, and no nearer to singular than mclust's winner.
        assert ours.model_ == "VVE"
        assert ours.bic_ > best["bic"]
        assert np.bincount(ours.labels_).min() > 10
        assert np.linalg.cond(ours.covariances_).max() < 1e5
    else:
        assert (ours.model_, ours.n_parameters_) == (best["model"], best["df"])
        assert ours.bic_ == pytest.approx(best["bic"], abs=0.05)


def test_nine_in_ten_cells_agree(data):
    gaps = []
    for name in CASES:
        case, ours = both(data, name)
        theirs = np.array(case["bic"], float).ravel()
        gaps.extend((ours.selection_["score"] - theirs)[~np.isnan(theirs)])
    assert np.mean(np.abs(gaps) <= 0.1) >= 0.9
