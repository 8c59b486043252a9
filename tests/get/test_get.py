import anndata as ad
import numpy as np
import pytest

import scdc
from tests.support import cell_types, compressed, embedded, typed


def test_blocks_list_variables_by_falling_variance():
    table = scdc.get.blocks(compressed(np.array([[0, 0, 0, 0], [1, 4, 2, 3]]), 2))
    assert table[["block", "rank", "variable"]].to_numpy().tolist() == [
        [0, 1, "1"],
        [0, 2, "3"],
        [1, 1, "2"],
        [1, 2, "0"],
    ]


def test_named_blocks_have_their_names():
    adata = ad.AnnData(np.eye(3), var={"phylum": ["b", "a", "b"]})
    scdc.tl.dc_compress(adata, blocks="phylum")
    assert scdc.get.blocks(adata)["name"].tolist() == ["a", "b", "b"]


def test_modules_list_their_highest_weights():
    adata = typed(cell_types())
    top = scdc.get.blocks(adata, 1)
    assert top["variable"].tolist() == adata.var_names[adata.varm["dc_weights"].argmax(0)].tolist()


def test_separation_is_the_papers_delta():
    adata = embedded(np.array([[0, 0], [2, 2], [1, 10], [3, 12.0]]))
    adata.obs["group"] = list("aabb")
    assert scdc.get.separation(adata, "group").to_numpy().tolist() == [
        ["a", "b", 1, -5],
        ["a", "b", 0, -0.5],
    ]
    with pytest.raises(KeyError, match=r"Run scdc\.tl\.dc_cluster"):
        scdc.get.separation(adata)
