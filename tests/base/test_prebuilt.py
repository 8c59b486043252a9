import runpy
import sys
from types import ModuleType

import numba
import pytest

from scdc._base import jit, prebuilt
from scdc._cli import rehearsal

SOURCE = """
from scdc._base.jit import kernel

@kernel
def scaled(x):
    return FACTOR * x
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """A package of one kernel, which takes a constant from another file. A call starts afresh."""
    package = tmp_path / "package"
    package.mkdir()
    (package / "kernels.py").write_text(SOURCE)
    (package / "constants.py").write_text("FACTOR = 2")
    monkeypatch.setattr(prebuilt, "PACKAGE", package)
    monkeypatch.setattr(prebuilt, "FOLDER", package / "machine_code")

    def start(numba_cache="cache", building=False):
        monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / numba_cache))
        monkeypatch.setattr(jit.KernelCache, "building_into", prebuilt.FOLDER if building else None)
        prebuilt._stamp.cache_clear()
        jit._say_compiling.cache_clear()
        module = ModuleType("toy_kernels")
        module.FACTOR = runpy.run_path(package / "constants.py")["FACTOR"]
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(compile(SOURCE, package / "kernels.py", "exec"), vars(module))
        return module.scaled

    yield start
    prebuilt._stamp.cache_clear()


def test_compiling_is_announced_once_and_only_when_it_happens(start, capsys):
    scaled = start()
    assert (scaled(3), scaled(0.25)) == (6, 0.5)
    assert capsys.readouterr().err.count("This happens once") == 1
    assert start()(3) == 6
    assert capsys.readouterr().err == ""


def test_a_prebuilt_kernel_needs_no_compiling(start, capsys):
    start(building=True)(3)
    scaled = start()
    assert scaled(4) == 8
    assert not scaled._cache_misses
    assert capsys.readouterr().err == ""
    assert scaled(0.25) == 0.5
    assert "Compiling" in capsys.readouterr().err


def test_a_change_in_any_file_retires_the_prebuilt_code(start):
    start(building=True)(3)
    (prebuilt.PACKAGE / "constants.py").write_text("FACTOR = 5")
    assert start()(3) == 15


@pytest.mark.parametrize("fault", ["numba", "llvmlite", "setting", "processor", "damage"])
def test_code_that_does_not_fit_is_compiled_again(start, monkeypatch, fault):
    start(building=True)(3)
    if fault == "damage":
        (file,) = prebuilt.FOLDER.glob("*/*")
        content = bytearray(file.read_bytes())
        content[len(content) // 2] ^= 0xFF
        file.write_bytes(content)
    elif fault == "setting":
        monkeypatch.setattr(numba.config, "BOUNDSCHECK", not numba.config.BOUNDSCHECK)
    elif fault == "processor":
        monkeypatch.setattr(prebuilt, "runs_on", lambda *_: False)
    else:
        monkeypatch.setattr(f"{fault}.__version__", "0.1")
    scaled = start()
    assert scaled(3) == 6
    assert scaled._cache_misses


def test_a_processor_must_have_every_feature_in_use():
    old, new = ("x86", "a", "+avx2,-avx512f"), ("x86", "b", "+avx2,+avx512f")
    assert prebuilt.runs_on(old, new)
    assert not prebuilt.runs_on(new, old)
    assert not prebuilt.runs_on(old, ("windows", *old[1:]))
    assert prebuilt.runs_on(("arm", "m1", ""), ("arm", "m1", ""))
    assert not prebuilt.runs_on(("arm", "m4", ""), ("arm", "m1", ""))


def test_with_nowhere_to_keep_code_the_remedy_is_named(start, monkeypatch, capsys):
    monkeypatch.setattr("numba.core.caching.CacheImpl._locator_classes", [])
    assert start()(3) == 6
    assert "set NUMBA_CACHE_DIR" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_rehearsal_keeps_step_with_the_tools(tmp_path, monkeypatch):
    # A job that fails does not fail the build, so it would go unnoticed there.
    monkeypatch.setattr(rehearsal, "_MANY_ROWS", 200)
    for job in rehearsal.JOBS:
        job(tmp_path)
    assert (tmp_path / "result.h5ad").is_file()
