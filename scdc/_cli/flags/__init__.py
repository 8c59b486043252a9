"""The command line's flags, in one file for each function whose arguments they set."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

FILE = click.Path(path_type=Path)
EXISTING = click.Path(exists=True, path_type=Path)
_MOST_CANDIDATES = 10_000


def numbers(_: click.Context, __: click.Parameter, text: str | None) -> list[int] | None:
    if text is None:
        return None
    found: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d+)(?:(?:-|\.\.|:)(\d+))?\s*", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span or span[_MOST_CANDIDATES:]:
            raise click.BadParameter(
                f"{text!r} is not a number (3), a range (2-10) or a list (2,4,6)."
            )
        found += span
    return found


def upper_names(_: click.Context, __: click.Parameter, text: str | None) -> list[str] | None:
    return None if text is None else [name.strip().upper() for name in text.split(",")]


def with_flags(flags: Sequence[Callable[..., Any]]) -> Callable[..., Any]:
    def decorate(command: Any) -> Any:
        for flag in reversed(flags):
            command = flag(command)
        return command

    return decorate


def picked(options: Mapping[str, Any], *names: str) -> dict[str, Any]:
    """Give those of the named options that were set."""
    return {name: options[name] for name in names if options[name] is not None}
