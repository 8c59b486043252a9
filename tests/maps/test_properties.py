"""The properties that the paper proves."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.spatial.distance import cdist, pdist
from scipy.stats import rankdata

import scdc
from tests.support import assert_follows_paper, compressed

seeds = st.integers(0, 2**32 - 1)


@st.composite
def tables(draw, most_columns=30):
    shape = draw(st.integers(2, 12)), draw(st.integers(1, most_columns))
    top = draw(st.sampled_from([1, 2, 9, 406, 2**31]))
    counts = draw(arrays(np.int64, shape, elements=st.integers(0, top)).filter(np.any))
    return counts, draw(st.integers(1, shape[1]))


@given(tables(), st.booleans())
def test_matches_the_definition(table, by_variance):
    adata = compressed(*table, blocks="variance" if by_variance else "given")
    assert_follows_paper(adata, *table, by_variance=by_variance)


@given(tables())
def test_weights_are_bounded_and_fall_along_the_block(table):
    adata = compressed(*table, blocks="given")
    k = adata.uns["dc"]["params"]["n_levels"]
    for _, weights in adata.var.groupby("dc_block")["dc_weight"]:
        assert weights.iloc[-1] == 1
        assert weights.iloc[0] < k ** (1 / k)
        assert (np.diff(weights) < 0).all()


@given(tables())
def test_distances_are_bounded(table):
    adata = compressed(*table)
    k = adata.uns["dc"]["params"]["n_levels"]
    rounding = 1e-14 * adata.obsm["X_dc"].max()
    assert (
        pdist(adata.obsm["X_dc"]) <= k ** (1 / k) * pdist(table[0], "cityblock") + rounding
    ).all()


@given(tables(), st.integers(1, 12))
def test_a_compressed_mean_is_the_mean_compressed(table, size):
    counts, q = table
    fitted = scdc.DataCompression(q).fit(counts)
    np.testing.assert_allclose(
        fitted.transform(counts)[:size].mean(0),
        fitted.transform(counts[:size].mean(0)[None])[0],
        rtol=1e-12,
    )


@given(seeds, st.integers(1, 3))
def test_moments_of_independent_variables(seed, q):
    # Every combination of a few values occurs once, so the columns are exactly independent.
    levels = np.random.default_rng(seed).integers(1, 9, (6, 3))
    counts = np.stack(np.meshgrid(*levels), -1).reshape(-1, 6)
    adata = compressed(counts, q)
    table = adata.var["dc_weight"].to_numpy()[:, None] * (
        adata.var["dc_block"].to_numpy()[:, None] == np.arange(q)
    )
    np.testing.assert_allclose(adata.obsm["X_dc"].mean(0), levels.mean(1) @ table)
    np.testing.assert_allclose(adata.obsm["X_dc"].var(0), levels.var(1) @ table**2, atol=1e-12)


@given(tables(most_columns=6))
def test_the_variance_order_maximises_the_spread(table):
    counts, _ = table
    squares, variances = compressed(counts, 1).var["dc_weight"].to_numpy() ** 2, counts.var(0)
    best = max(squares @ np.array(order) for order in permutations(variances))
    assert squares @ variances == pytest.approx(best, rel=1e-12)


@given(seeds)
def test_separation_follows_its_formula_and_grows_with_the_block(seed):
    measured = []
    for p in 10, 40, 160:
        adata = scdc.datasets.simulate(1, 1000, p, means=(3, 4), random_state=seed)
        scdc.tl.dc_compress(adata, 1, blocks="given")
        low, high = (
            adata.obsm["X_dc"][adata.obs["label"] == name] for name in ("group 1", "group 2")
        )
        measured.append((high.mean() - low.mean()) / np.sqrt(low.var() + high.var()))
        weights = adata.var["dc_weight"]
        assert measured[-1] == pytest.approx(
            weights.sum() / np.sqrt(7 * (weights**2).sum()), rel=0.2
        )
    assert measured == sorted(measured)


def test_worked_example_gives_the_matrix_b():
    rows = np.zeros((6, 100), int)
    rows[1], rows[2, 50:], rows[3, :50], rows[4, -2:], rows[5, :2] = 1, 1, 1, 1, 1
    # B needs the variance order: in column order, c and d are exactly as far from a.
    points = compressed(rows, 2).obsm["X_dc"]
    ranks = rankdata(cdist(points, points), axis=1) - 1
    assert ranks.tolist() == [
        [0, 5, 3, 4, 1, 2],
        [5, 0, 2, 1, 4, 3],
        [3, 4, 0, 5, 1, 2],
        [4, 3, 5, 0, 2, 1],
        [2, 5, 4, 3, 0, 1],
        [2, 5, 4, 3, 1, 0],
    ]
