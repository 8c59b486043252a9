import numpy as np
import pytest

import scdc


def small(n_cells=600, **options):
    return scdc.datasets.atlas(n_cells, **{"n_genes": 1500, "n_classes": 2} | options)


def test_types_nest_in_subclasses_and_classes():
    adata = small(depth=800)
    assert list(adata.obs) == ["class", "subclass", "label"]
    for fine, coarse in ("label", "subclass"), ("subclass", "class"):
        assert (adata.obs.groupby(fine, observed=True)[coarse].nunique() == 1).all()
    assert (adata.X.data % 1 == 0).all()
    assert np.median(adata.X.sum(axis=1).A1) == pytest.approx(800, rel=0.1)
    logged = np.log1p(adata.to_df().div(adata.X.sum(axis=1).A1, axis=0) * 800)
    means = logged.groupby(adata.obs["class"], observed=True).mean()
    nearest = np.argmin([((logged - mean) ** 2).sum(axis=1) for _, mean in means.iterrows()], 0)
    assert (means.index[nearest] == adata.obs["class"].to_numpy()).mean() > 0.99


def test_batches_are_of_equal_size():
    assert small(100, n_batches=3).obs["batch"].value_counts().tolist() == [33, 33, 33]


def test_the_seed_decides():
    first = small(50, random_state=3).X
    assert (first != small(50, rng=3).X).nnz == 0
    assert (first != small(50, random_state=4).X).nnz > 0


@pytest.mark.parametrize(
    "wrong",
    [{"n_cells": 2, "n_batches": 3}, {"n_batches": 0}, {"n_genes": 500}, {"depth": -1},
     {"n_classes": 1.5}],
)  # fmt: skip
def test_a_wrong_argument_is_named(wrong):
    with pytest.raises(ValueError, match=f"{next(iter(wrong))}=.* is not valid"):
        small(**wrong)
