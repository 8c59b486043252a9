import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support import ARRAY_TYPES, DATA

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _isolated(tmp_path_factory):
    """Keep every test off the network, the screen and the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SCDC_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("SCDC_DATA_DIR", str(DATA / "upstream"))
        patch.setenv("SCDC_OFFLINE", "1")
        patch.setenv("MPLBACKEND", "agg")
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of public data, which is not part of the project."""
    if not DATA.is_dir():
        reason = f"no public data in {DATA}: set SCDC_TEST_DATA"
        (pytest.fail if os.environ.get("SCDC_REQUIRE_DATA") == "1" else pytest.skip)(reason)
    return DATA


@pytest.fixture(params=ARRAY_TYPES)
def array_type(request):
    return ARRAY_TYPES[request.param]


@pytest.fixture
def small_tiles(monkeypatch):
    """Make even a small matrix span many tiles."""
    monkeypatch.setattr("scdc._passes.tiling.TILE_VALUES", 300)
