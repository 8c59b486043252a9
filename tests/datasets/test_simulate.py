import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score as ari

import scdc
from scdc.datasets import simulate


@pytest.mark.parametrize(
    ("scenario", "means"),
    [
        (1, [3, 4]),
        (2, [1, 2, 3]),
        (3, [0.3, 0.5, 0.7]),
        (4, [1.25, 1.75, 2.25]),
        (5, [0.3, 0.6, 0.9]),
    ],
)
def test_scenarios_have_their_means_and_are_recovered(scenario, means):
    adata = simulate(scenario, 150)
    found = adata.to_df().groupby(adata.obs["label"], observed=True).mean().mean(axis=1)
    np.testing.assert_allclose(found, means, rtol=0.05)
    scdc.tl.dc_compress(adata)
    scdc.tl.dc_cluster(adata)
    assert ari(adata.obs["label"], adata.obs["dc_cluster"]) > 0.9


def test_correlation_is_there_when_asked_for():
    def spread(bound):
        counts = simulate(2, 4000, 20, means=[3], correlation=bound).X
        return np.corrcoef(counts.T)[np.triu_indices(20, 1)].std()

    assert spread(0) < 0.03 < 0.15 < spread(0.5) < spread(1)


def test_the_seed_decides():
    assert (simulate(rng=1).X == simulate(random_state=1).X).all()
    assert (simulate(rng=1).X != simulate(rng=2).X).any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenario": 6}, "1, 2, 3, 4 or 5"),
        ({"noise": 0.5}, "scenario 4"),
        ({"scenario": 3, "means": [2]}, "0 to 1"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(ValueError, match=message):
        simulate(**options)
