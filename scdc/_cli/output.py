"""Writing the command line's results."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from scdc._files import written_whole

_SUFFIXES = (".h5ad",)


def check_output(
    target: Path,
    *,
    inputs: Sequence[Path] = (),
    overwrite: bool = False,
    suffixes: Sequence[str] = _SUFFIXES,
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


def write_output(adata: Any, target: Path) -> None:
    with written_whole(target) as draft:
        adata.write_h5ad(draft)
