import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import adjusted_rand_score

from scdc._base.agreement import adjusted_rand_index
from scdc._base.machine import exp_of_negative, log_of_positive
from tests.support import ROOT


def test_heavy_libraries_load_only_when_needed():
    script = "import sys, scdc; scdc.tl.dc_compress; scdc.datasets.schnorr; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "scdc.tl" in loaded
    assert not {"scanpy", "matplotlib", "numba"} & set(loaded)


def test_a_layer_imports_only_from_those_above_it():
    script = "from importlinter.cli import lint_imports_command as lint; lint()"
    done = subprocess.run(
        [sys.executable, "-c", script, "--no-cache"], cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert " 0 broken" in done.stdout


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1))
def test_ari_agrees_with_scikit_learn(pairs):
    first, second = zip(*pairs, strict=True)
    assert adjusted_rand_index(first, second) == pytest.approx(adjusted_rand_score(first, second))


@given(st.floats(-499, 0), st.floats(1e-300, 1e300))
def test_vectorised_exp_and_log_are_accurate(x, y):
    assert exp_of_negative(x) == pytest.approx(np.exp(x), rel=2e-15, abs=0)
    assert log_of_positive(y) == pytest.approx(np.log(y), rel=2e-15, abs=0)
