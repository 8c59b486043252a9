"""What a reader is told beside the path."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    #: The id for a file's only sample, if the file gives it none.
    name: str = "sample"
    rank: str | None = None
    label: str | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    object: str | None = None
    assay: str | None = None
    as_annotation: tuple[str, ...] = ()
    as_counts: tuple[str, ...] = ()
