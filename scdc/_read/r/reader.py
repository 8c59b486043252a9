"""Finding the counts among the objects of an R data file."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from scdc._base.messages import some_of
from scdc._read.choice import chosen
from scdc._read.counts import Counts
from scdc._read.errors import ReadError
from scdc._read.options import Options
from scdc._read.r import bioconductor, expression_sets, phyloseq, plain, seurat
from scdc._read.r.objects import Code
from scdc._read.r.parser import parse
from scdc._read.r.siblings import add_siblings
from scdc._read.r.values import (
    classes,
    is_frame,
    members,
    shape_of,
    slot,
)

#: Each has `holds(value)` and `read(value, options)`.
_CLASSES = (phyloseq, bioconductor, seurat, expression_sets)
_LISTS_ENTERED = 3
_COUNTS_NAME = re.compile(r"count|otu|asv|seqtab|abund|umi|gene expression", re.IGNORECASE)


@dataclass
class _Found:
    name: str
    value: Any
    #: The other members of its list or file.
    siblings: dict[str, Any]

    @property
    def kind(self) -> Any:
        return next((kind for kind in _CLASSES if kind.holds(self.value)), None)

    def preference(self) -> tuple[bool, bool, bool, bool, int] | None:
        """Rank it among the file's objects, the likeliest lowest. None if it cannot be counts."""
        value = self.value
        is_named = bool(_COUNTS_NAME.search(self.name.rpartition("$")[2]))
        if self.kind:
            return False, False, False, False, 0
        if is_frame(value):
            columns = [column.data for column in value.data if _is_numeric(column)]
            is_mixed, size = 2 * len(columns) <= len(value.data), sum(map(len, columns))
        elif shape := shape_of(value):
            columns = [(slot(value, "x") or value).data]
            is_mixed, size = False, math.prod(shape)
        else:
            return None
        starts = [column[:10_000] for column in columns[:50] if column is not None]
        is_whole = all(((start >= 0) & (start.round() == start)).all() for start in starts)
        return (True, is_mixed, not is_whole, not is_named, -size) if size else None


def _is_numeric(column: Any) -> bool:
    return getattr(column, "code", None) in (Code.INTEGER, Code.DOUBLE) and not classes(column)


def read_r(path: Path, options: Options) -> Counts:
    objects = parse(path, options.encoding)
    found = {each.name: each for each in _search(objects, "", _LISTS_ENTERED)}
    ranks = {name: rank for name, each in found.items() if (rank := each.preference())}
    if not ranks:
        kinds = dict.fromkeys(name for each in found.values() for name in classes(each.value)[:1])
        raise ReadError(
            f"it holds no counts{f' (its classes: {some_of(kinds)})' * bool(kinds)}. Save a "
            "matrix, a data frame, or a phyloseq, SingleCellExperiment or Seurat object."
        )
    names = sorted(ranks, key=ranks.__getitem__)
    taken = found["" if names == [""] else chosen("object", names, options.object)]
    if taken.kind:
        counts = taken.kind.read(taken.value, options)
    else:
        counts = plain.read(taken.value, replace(options, name=taken.name or options.name))
        add_siblings(counts, {n: v for n, v in taken.siblings.items() if v is not taken.value})
    if taken.name:
        counts.choices["object"] = taken.name
    return counts


def _search(objects: dict[str, Any], prefix: str, depth: int) -> Iterator[_Found]:
    for name, value in objects.items():
        found = _Found(f"{prefix}${name}" if prefix else name, value, objects)
        is_list = getattr(value, "code", None) == Code.LIST and not is_frame(value)
        if is_list and depth and not found.kind and "phylo" not in classes(value):
            yield from _search(members(value), found.name, depth - 1)
        else:
            yield found
