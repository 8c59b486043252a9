"""One kind of error for every way in which a file can be bad."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class ReadError(ValueError):
    """A fault in a file or an option, worded for the user."""


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Put the file's name on our errors, and reword those of the libraries that parse it."""
    try:
        yield
    except ReadError as error:
        raise ValueError(f"{path.name}: {error}") from None
    except (FileNotFoundError, PermissionError, ImportError, Warning):
        raise
    except MemoryError:
        raise ValueError(
            f"{path.name} does not fit in memory. Filter it, or use a larger machine."
        ) from None
    except Exception as error:
        # On damaged input h5py, zarr, zipfile and openpyxl raise nearly every built-in exception.
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise ValueError(
            f"{path.name} is damaged, cut short or not valid for its format ({cause}). "
            "Download or export it again."
        ) from error


def quoted(text: object) -> str:
    """Quote a cell for a message, on one short line."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")
