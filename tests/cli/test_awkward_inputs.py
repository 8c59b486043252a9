"""Inputs from other tools go through `scdc cluster`, or stop it before the work."""

import shutil
from pathlib import Path
from types import SimpleNamespace

import anndata as ad
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import scdc
from scdc._cli import run
from scdc._cli.source import opened

R_FILES = Path(__file__).parents[1] / "read" / "r_files"
SETTINGS = ["--q", "2", "--blocks", "given", "--method", "kmeans", "--n-clusters", "2"]


@pytest.fixture
def adata(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return scdc.datasets.simulate(3, 45)


def write_as_seuratdisk(adata, path):
    """The root and raw/var have no attributes, and the neighbours are in uns."""

    def strings(group, name, values):
        group.create_dataset(name, data=list(values), dtype=h5py.string_dtype())

    def matrix(name, values):
        values, group = sparse.csr_matrix(values, dtype=float), file.create_group(name)
        for part in "data", "indices", "indptr":
            group[part] = getattr(values, part)
        group.attrs.update({"encoding-type": "csr_matrix", "encoding-version": "0.1.0"})
        group.attrs["shape"] = values.shape

    with h5py.File(path, "w") as file:
        for name in "X", "raw/X":
            matrix(name, adata.X)
        matrix("uns/neighbors/distances", np.eye(adata.n_obs))
        for name, column in ("obs", "orig.ident"), ("var", "features"):
            group, ids = file.create_group(name), getattr(adata, name).index
            strings(group, "_index", ids)
            strings(group, column, ids)
            group.attrs.update({"encoding-type": "dataframe", "encoding-version": "0.1.0"})
            group.attrs.update({"_index": "_index", "column-order": [column]})
        strings(file.create_group("raw/var"), "_index", adata.var_names)


def test_an_h5ad_from_seuratdisk(adata, capsys):
    write_as_seuratdisk(adata, "in.h5ad")
    assert run(["cluster", "in.h5ad", "-o", "out.h5ad", *SETTINGS]) == 0
    assert "warning" not in capsys.readouterr().err
    result = ad.read_h5ad("out.h5ad")
    assert list(result.raw.var_names) == list(adata.var_names)
    assert result.obs["dc_cluster"].nunique() == 2


def test_string_arrays_are_written_again(adata):
    adata.obs["name"] = pd.array(adata.obs_names, "string")
    with ad.settings.override(allow_write_nullable_strings=True):
        adata.write_h5ad("in.h5ad")
    assert run(["cluster", "in.h5ad", "-o", "out.h5ad", *SETTINGS]) == 0
    assert list(ad.read_h5ad("out.h5ad").obs["name"]) == list(adata.obs_names)


def test_what_cannot_be_saved_is_found_before_the_work(adata, monkeypatch, capsys):
    adata.write_h5ad("in.h5ad")
    adata.uns["odd"] = {"set": {1, 2}}
    monkeypatch.setattr("scdc._read.read", lambda _: adata)
    assert run(["cluster", "in.h5ad", "-o", "out.h5ad", *SETTINGS]) == 1
    assert "uns['odd'] cannot be written" in capsys.readouterr().err
    assert "X_dc" not in adata.obsm
    with opened(Path("in.h5ad"), None, as_dask=False, reading={}, output=Path("out.csv")) as source:
        assert source.adata is adata


@pytest.mark.filterwarnings("ignore:.*[Zz]arr")
@pytest.mark.parametrize("name", ["in.h5ad", "in.zarr"])
@pytest.mark.parametrize("is_streamed", [False, True])
def test_a_full_disk_is_found_before_the_work(adata, monkeypatch, name, is_streamed):
    (adata.write_zarr if name.endswith("zarr") else adata.write_h5ad)(name)
    monkeypatch.setattr("scdc._cli.source.STREAMED_BYTES", 0 if is_streamed else 10**9)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=100))
    opening = opened(Path(name), None, as_dask=False, reading={}, output=Path("out.h5ad"))
    with pytest.raises(OSError, match="MB free"), opening:
        pass


def test_a_phyloseq_object_keeps_its_tree(adata):
    path = R_FILES / "phyloseq.rds"
    assert run(["cluster", str(path), "-o", "out.h5ad", *SETTINGS]) == 0
    assert ad.read_h5ad("out.h5ad").uns["phylogeny"] == scdc.read(path).uns["phylogeny"]


def test_flags_reach_the_reader(adata):
    adata.to_df().T.assign(Length=1, extra=2, more=3).to_csv("in.csv", index_label="gene")
    flags = ["--as-annotation", "extra", "--as-annotation", "more", "--as-counts", "Length"]
    assert run(["cluster", "in.csv", "-o", "out.h5ad", *flags, *SETTINGS]) == 0
    result = ad.read_h5ad("out.h5ad")
    assert (result.obs_names[-1], list(result.var)[:2]) == ("Length", ["extra", "more"])
    flags = ["--assay", "ADT", "--overwrite"]
    assert run(["cluster", str(R_FILES / "sce.rds"), "-o", "out.h5ad", *flags, *SETTINGS]) == 0
    assert list(ad.read_h5ad("out.h5ad").var_names) == ["CD3", "CD4"]
