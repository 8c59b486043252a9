"""Writing the command line's results, whole or not at all."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from scdc._base.files import written_whole

RESULTS = (".h5ad", ".csv", ".tsv")
USUAL = ("dc", "dc_cluster")
PAGES = (".html", ".htm")
PICTURES = (".png", ".pdf", ".svg")


def check_output(
    target: Path,
    suffixes: Sequence[str],
    *,
    inputs: Sequence[Path] = (),
    overwrite: bool = False,
    remedy: str = "Choose another name, or pass --overwrite.",
) -> None:
    """Find out before the work whether its result can be written."""
    if target.suffix.lower() not in suffixes:
        raise ValueError(
            f"Cannot write {target}. Its name must end in one of: {', '.join(suffixes)}."
        )
    if not target.parent.is_dir() or not os.access(target.parent, os.W_OK):
        raise ValueError(
            f"Cannot write to the folder {target.parent}. Create it, or choose another."
        )
    if target.exists():
        if target.is_dir() or any(target.samefile(each) for each in inputs):
            raise ValueError(
                f"{target} is an input or a folder. Choose another name for the output."
            )
        if not overwrite:
            raise ValueError(f"{target} already exists. {remedy}")


@contextmanager
def draft_of(target: Path) -> Iterator[Path]:
    try:
        with written_whole(target) as draft:
            yield draft
    except (OSError, RuntimeError) as error:
        number = getattr(error, "errno", None)
        cause = os.strerror(number) if number else str(error).splitlines()[0]
        raise OSError(
            f"Could not write {target} ({cause}). Nothing was changed. "
            "Check the free disk space, or write elsewhere."
        ) from error


def write_results(
    adata: Any, draft: Path, store: Any = None, results: Sequence[str] = USUAL
) -> None:
    """Write by the name's ending.

    `store` is the open input, if it was streamed. `results` are this run's keys in `uns`.
    """
    if draft.suffix.lower() != ".h5ad":
        from scdc._cli.table import write_table

        write_table(adata, draft, results)
    else:
        from scdc._cli.h5ad import write_h5ad

        write_h5ad(adata, draft, store, results)
