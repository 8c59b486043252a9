"""Binary formats, Matrix Market, damage and limits."""

import gzip
import io
import json
import subprocess
import sys
import zipfile

import anndata as ad
import biom
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from scdc._read import detect_format, limits, read
from tests.read.tables import CLEAN, ROWS, content, text, workbook

SAMPLES, FEATURES, VALUES = CLEAN
BANNER = "%%MatrixMarket matrix coordinate integer general\n"
ENTRIES = BANNER + "3 2 2\n1 1 5\n3 2 7\n"


def annotated():
    obs, var = pd.DataFrame(index=SAMPLES), pd.DataFrame(index=FEATURES)
    return ad.AnnData(sparse.csr_matrix(VALUES), obs=obs, var=var)


def biom_hdf5():
    lineages = [{"taxonomy": ["Bacteria", phylum, "Bacilli"]} for phylum in ("A", "", "B")]
    with h5py.File(saved := io.BytesIO(), "w") as file:
        biom.Table(np.transpose(VALUES), FEATURES, SAMPLES, lineages).to_hdf5(file, "test")
    return saved.getvalue()


def biom_json(**changes):
    rows, columns = ([{"id": n, "metadata": None} for n in ids] for ids in (FEATURES, SAMPLES))
    table = {"rows": rows, "columns": columns, "shape": [3, 3], "matrix_type": "dense"}
    return json.dumps({**table, "data": np.transpose(VALUES).tolist(), **changes}).encode()


def zipped(members):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return saved.getvalue()


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    annotated().write_h5ad(path := tmp_path_factory.mktemp("files") / "x.h5ad")
    return {
        "h5ad": path.read_bytes(),
        "compressed": gzip.compress(biom_hdf5()),
        "biom-hdf5": biom_hdf5(),
        "biom-json": biom_json(),
        "qza": zipped({"u/metadata.yaml": "", "u/data/feature-table.biom": biom_hdf5()}),
        "xlsx": workbook(counts=ROWS),
        "text": gzip.compress(text().encode()),
    }


@pytest.mark.parametrize(
    "kind", ["h5ad", "compressed", "biom-hdf5", "biom-json", "qza", "xlsx", "text"]
)
def test_known_by_content_and_refused_when_cut_short(write, files, kind):
    path = write(files[kind], "download")
    assert (detect_format(path), content(read(path))) == (kind, CLEAN)
    with pytest.raises(ValueError, match=r"^download is damaged[^\n]*again\.$"):
        read(write(files[kind][: len(files[kind]) * 2 // 3], "download"))


@pytest.mark.filterwarnings("ignore:.*(zarr|Zarr)")
def test_zarr(tmp_path):
    annotated().write_zarr(path := tmp_path / "store")
    assert (detect_format(path), content(read(path))) == ("zarr", CLEAN)
    assert list(read(path, transpose=True).obs_names) == FEATURES
    chunk = next(p for p in (path / "X" / "data").rglob("0") if p.is_file())
    chunk.write_bytes(b"not a chunk of counts")
    with pytest.raises(ValueError, match="damaged"):
        read(path)


def test_h5ad_and_small_tables_load_no_heavy_library(write, files):
    script = "import sys, scdc._read as r; list(map(r.read, sys.argv[1:])); print(*sys.modules)"
    paths = [write(files[kind], kind) for kind in ("h5ad", "text")]
    done = subprocess.run([sys.executable, "-c", script, *paths], capture_output=True, check=True)
    assert not {b"scanpy", b"matplotlib", b"numba"} & set(done.stdout.split())


def test_an_empty_rank_in_biom_keeps_its_place(write):
    var = read(write(biom_hdf5())).var
    assert (var["phylum"].isna().tolist(), set(var["class"])) == ([False, True, False], {"Bacilli"})


def test_biom_2_0_metadata(write):
    with h5py.File(path := write(biom_hdf5()), "r+") as file:
        del file["sample/metadata"]
        file["sample/metadata"] = [json.dumps([{"age": age} for age in (1, 2, 3)])]
    assert read(path).obs["age"].tolist() == [1, 2, 3]


def test_an_archive_writes_nothing_outside_the_temporary_folder(write, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    monkeypatch.chdir(scratch)
    path = write(zipped({"../metadata.yaml": "", "../data/feature-table.biom": biom_hdf5()}))
    assert content(read(path)) == CLEAN
    assert set(tmp_path.rglob("*")) == {scratch, path}


@pytest.mark.parametrize(
    ("prefix", "genes", "suffix"),
    [("", "genes", ""), ("hg19/", "genes", ""), ("GSM1_", "features", ".gz")],
)
def test_10x_folders(write, tmp_path, prefix, genes, suffix):
    parts = {
        "matrix.mtx": ENTRIES,
        "barcodes.tsv": "c1\nc2\n",
        f"{genes}.tsv": "1\tA\n2\tNA\n3\tC\n",
    }
    for name, part in parts.items():
        write(gzip.compress(part.encode()) if suffix else part, prefix + name + suffix)
    assert content(read(tmp_path)) == (["c1", "c2"], ["A", "NA", "C"], [[5, 0, 0], [0, 0, 7]])


def test_10x_antibodies_are_left_out_and_id_files_must_fit(write):
    path = write(ENTRIES, "matrix.mtx")
    write("1\tA\tGene Expression\n2\tB\tGene Expression\n3\tC\tAntibody Capture\n", "features.tsv")
    with pytest.raises(ValueError, match=r"barcodes\.tsv is missing"):
        read(path)
    write("c1\n", "barcodes.tsv")
    with pytest.raises(ValueError, match="3 features and 1 barcodes"):
        read(path)
    write("c1\nc2\n", "barcodes.tsv")
    with pytest.warns(UserWarning, match="1 of type 'Antibody Capture'"):
        assert list(read(path).var_names) == ["A", "B"]


def test_id_files_of_another_matrix_are_not_used(write):
    write("c1\n", "barcodes.tsv")
    write("A\nB\nC\n", "genes.tsv")
    with pytest.warns(UserWarning, match="do not fit other.mtx"):
        assert list(read(write(ENTRIES, "other.mtx"), transpose=True).obs_names) == ["0", "1"]


def test_id_files_whose_names_hold_several_roles(write):
    write("c1\nc2\nc3\n", "cells_x_genes.barcodes.txt")
    write("G1\nG2\n", "cells_x_genes.genes.txt")
    write("A\nB\n", "cells_x_genes.genes.names.txt")
    adata = read(write(ENTRIES, "cells_x_genes.mtx"))
    assert content(adata) == (["c1", "c2", "c3"], ["G1", "G2"], [[5, 0], [0, 0], [0, 7]])


def test_a_loom_file_that_declares_more_than_it_holds(tmp_path):
    with h5py.File(path := tmp_path / "x.loom", "w") as file:
        file.create_dataset("matrix", (10**6, 10**6), "f4", chunks=(10, 10))
        file.create_group("row_attrs")
    with pytest.raises(ValueError, match="far beyond its content"):
        read(path)


def test_a_zipped_store_past_a_limit(write, monkeypatch):
    group = {"zarr_format": 2}
    array = {**group, "shape": [10**6] * 2, "chunks": [10, 10], "dtype": "<f4", "order": "C"}
    array |= {"fill_value": 0, "compressor": None, "filters": None}
    members = {f"{name}.zgroup": json.dumps(group) for name in ("", "obs/", "var/")}
    path = write(zipped({**members, "X/.zarray": json.dumps(array)}))
    with pytest.raises(ValueError, match="far beyond its content"):
        read(path)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10)
    with pytest.raises(ValueError, match="the limit of"):
        read(path)


def test_10x_version_2_hdf5(tmp_path):
    matrix = sparse.csr_matrix(VALUES, dtype=np.int32)
    with h5py.File(path := tmp_path / "old.h5", "w") as file:
        for name in ("data", "indices", "indptr", "shape"):
            file[f"hg19/{name}"] = getattr(matrix, name)
        for name in ("genes", "gene_names", "barcodes"):
            file[f"hg19/{name}"] = np.array(FEATURES, "S")
    assert content(read(path))[1:] == (FEATURES, VALUES)


@pytest.mark.parametrize(
    "saved",
    [ENTRIES.encode("utf-16"), ENTRIES.replace("\n", "\r"), ENTRIES.replace("5", "5.0").rstrip()],
)
def test_matrix_market_as_saved(write, saved):
    assert content(read(write(saved), transpose=True))[2] == [[5, 0, 0], [0, 0, 7]]


REFUSED = {
    "far beyond its content": BANNER + "2000000000 2000000000 1\n1 1 5\n",
    "900,000,000 values, far beyond": BANNER + "30000 30000 900000000\n1 1 5\n",
    "'1 1 5.5' is not a number of the type": ENTRIES.replace("5", "5.5"),
    "cut short": ENTRIES.removesuffix("3 2 7\n"),
    "declares the shape 1000000000000 x 3": biom_json(shape=[10**12, 3]),
    "repeat a position": biom_json(matrix_type="sparse", data=[[0, 0, 1], [0, 0, 2]]),
    "'b' has no valid count in sample 'gut'": biom_json(matrix_type="sparse", data=[[1, 0, None]]),
    "JSON, but not BIOM": '{"a": 1}',
    "of type 'Phylogeny": zipped({"u/metadata.yaml": "type: Phylogeny[Rooted]\n"}),
    "zip archive, but not": zipped({"table.csv": text()}),
    "old .xls": b"\xd0\xcf\x11\xe0" + bytes(100),
    "web page": "<!DOCTYPE html><html>",
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_fault_is_named(write, message):
    with pytest.raises(ValueError, match=message):
        read(write(REFUSED[message]))


def test_a_missing_file_is_an_os_error(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.csv"):
        read(tmp_path / "absent.csv")


def test_hdf5_that_declares_more_than_it_holds(write, files):
    with h5py.File(path := write(files["h5ad"]), "r+") as file:
        del file["X"]
        file.create_dataset("X", (10**6, 10**6), "f4", chunks=(10, 10))
    with pytest.raises(ValueError, match="far beyond its content"):
        read(path)


@pytest.mark.parametrize(
    ("limit", "kind"),
    [
        ("LINE_CHARACTERS", "text"),
        ("UNPACKED_BYTES", "text"),
        ("UNPACKED_BYTES", "qza"),
        ("UNPACKED_BYTES", "compressed"),
        ("WORKBOOK_BYTES", "xlsx"),
    ],
)
def test_a_file_past_a_limit(write, files, monkeypatch, limit, kind):
    monkeypatch.setattr(limits, limit, 10)
    with pytest.raises(ValueError, match="the limit of"):
        read(write(files[kind]))


@pytest.mark.parametrize("kind", ["h5ad", "biom-json", "qza"])
def test_data_beyond_the_memory(write, files, monkeypatch, kind):
    monkeypatch.setattr(limits, "memory_bytes", lambda: 10)
    with pytest.raises(ValueError, match="GiB of memory"):
        read(write(files[kind]))
