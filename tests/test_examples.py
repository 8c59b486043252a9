"""Every public name has an example, and it gives what it says."""

import doctest

import matplotlib.pyplot as plt
import pytest

import scdc

PUBLIC = {name: getattr(scdc, name) for name in scdc.__all__ if callable(getattr(scdc, name))} | {
    f"{module}.{name}": getattr(getattr(scdc, module), name)
    for module in ("tl", "get", "pl", "datasets")
    for name in getattr(scdc, module).__all__
}


@pytest.mark.parametrize("name", PUBLIC)
def test_example(name, request, tmp_path, monkeypatch):
    if name.startswith("datasets.") and name not in ("datasets.simulate", "datasets.atlas"):
        request.getfixturevalue("data")
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(
        PUBLIC[name].__doc__, {"scdc": scdc}, name, None, 0
    )
    result = doctest.DocTestRunner().run(example)
    plt.close("all")
    assert result.attempted > 0
    assert result.failed == 0
