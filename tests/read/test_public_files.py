import json

import biom
import numpy as np
import pytest
import scanpy as sc

from scdc._read import read, read_metadata

SCANPY_READERS = getattr(sc, "io", sc)  # They moved in scanpy 1.13.


@pytest.mark.filterwarnings("ignore:The table stacks")
def test_every_file_gives_its_expected_reading(data):
    def summary(adata):
        total = pytest.approx(adata.X.sum(), abs=1e-6)
        return [adata.n_obs, adata.n_vars, total, adata.obs_names[0]]

    keys = ["n_samples", "n_features", "total_count", "first_sample_id"]
    for case in json.loads((data / "formats" / "expected.json").read_text(encoding="utf-8")):
        path, wanted = data / "formats" / case["name"], case["expected"]
        if "columns" in wanted:
            frame = read_metadata(path)
            assert (len(frame), frame.index[0]) == (wanted["n_samples"], wanted["first_sample_id"])
            assert (frame.index.name, list(frame)) == (wanted["id_header"], wanted["columns"])
            continue
        if "species_only" in wanted:
            assert summary(read(path, rank="all")) == [wanted[key] for key in keys]
            wanted = wanted["species_only"]
        adata = read(path)
        assert summary(adata) == [wanted[key] for key in keys], path.name
        assert adata.uns["scdc_read"].get("label") == wanted.get("label")


@pytest.mark.parametrize(
    "name", ["rich_sparse_otu_table.biom", "rich_sparse_otu_table_hdf5.biom", "single-default.tsv"]
)
def test_agrees_with_biom_format(data, name):
    table, adata = biom.load_table(data / "formats" / name), read(data / "formats" / name)
    assert list(adata.var_names) == list(table.ids("observation"))
    np.testing.assert_array_equal(adata.X.toarray(), table.matrix_data.toarray().T)


def test_a_10x_folder_agrees_with_scanpy(data):
    folder = data / "formats" / "filtered_feature_bc_matrix"
    ours, theirs = read(folder), SCANPY_READERS.read_10x_mtx(folder)
    assert list(ours.var_names) == list(theirs.var_names)
    assert (ours.X != theirs.X).nnz == 0


def test_10x_hdf5_agrees_with_scanpy(data):
    path = data / "formats" / "filtered_feature_bc_matrix.h5"
    ours, theirs = read(path), SCANPY_READERS.read_10x_h5(path)
    assert list(ours.obs_names) == list(theirs.obs_names)
    assert ours.var.to_dict("split") == theirs.var.to_dict("split")
    assert (ours.X != theirs.X).nnz == 0


def test_an_artifact_takes_its_metadata(data):
    adata = read(data / "formats" / "table.qza", metadata=data / "formats" / "sample-metadata.tsv")
    assert adata.obs.loc["L1S8", ["body-site", "year"]].tolist() == ["gut", 2008]
