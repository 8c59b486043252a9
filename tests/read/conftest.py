import pytest


@pytest.fixture
def write(tmp_path):
    """Write text or bytes exactly as given, and give the path."""

    def write(content, name="table.txt"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture(params=["plain", "compiled"])
def either_parser(request, monkeypatch):
    """Send even a small table through the scanner that large ones get."""
    if request.param == "compiled":
        monkeypatch.setattr("scdc._read.table.body.CELLS_BEFORE_COMPILING", 0)
