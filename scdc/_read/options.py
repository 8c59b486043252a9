"""The options that only some formats take."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    rank: str | None = None
    label: str | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
