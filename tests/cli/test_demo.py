import threading

import anndata as ad

import scdc
from scdc._cli import run


def test_on_the_gut_samples(data, tmp_path, capsys):
    assert run(["demo", "-o", str(tmp_path)]) == 0
    out = capsys.readouterr().out
    for expected in (
        "Schnorr",
        "VEI, G = 2, BIC -1418.295",
        "Tanzania  27   0",
        "ARI 0.575",
        str(tmp_path / "demo.png"),
    ):
        assert expected in out


def test_a_download_that_hangs_gives_way_to_a_simulation(tmp_path, monkeypatch, capsys):
    for name in "SCDC_DATA_DIR", "SCDC_CACHE_DIR":
        monkeypatch.setenv(name, str(tmp_path))
    over = threading.Event()
    monkeypatch.setattr(scdc.datasets, "schnorr", over.wait)
    monkeypatch.setattr("scdc._cli.demo._DOWNLOAD_SECONDS", 0.1)
    status = run(["demo", "-o", str(tmp_path)])
    over.set()
    assert status == 0
    assert "Data: a simulation" in capsys.readouterr().out
    assert ad.read_h5ad(tmp_path / "demo.h5ad").obs["dc_cluster"].value_counts().tolist() == [
        50,
        50,
    ]
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")
