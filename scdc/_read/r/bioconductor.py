"""SingleCellExperiment and the other classes built on SummarizedExperiment."""

from typing import Any

from scdc._base.messages import warn
from scdc._read.choice import chosen
from scdc._read.counts import Counts
from scdc._read.options import Options
from scdc._read.r.phylo import newick_of
from scdc._read.r.values import annotated, counts_of, frame_of, members, row_names, slot, texts


def holds(value: Any) -> bool:
    return slot(value, "assays") is not None and slot(value, "colData") is not None


def read(value: Any, options: Options) -> Counts:
    assays = {name: (value, matrix) for name, matrix in _assays(value).items()}
    alternatives = members(members(slot(value, "int_colData")).get("altExps"))
    for name, wrapped in alternatives.items():
        if matrices := _assays(inner := slot(wrapped, "se")):
            assays.setdefault(name, (inner, next(iter(matrices.values()))))
    name = chosen("assay", list(assays), options.assay)
    if options.assay is None and "log" in name.lower():
        warn(f"There is no assay of counts, so {name!r} is read.")
    owner, matrix = assays[name]
    ids, features = _features(owner)
    counts = counts_of(matrix, ids, row_names(slot(value, "colData")))
    counts.rows = annotated(counts.rows, frame_of(features))
    counts.columns = annotated(counts.columns, frame_of(slot(value, "colData")))
    counts.phylogeny = newick_of(members(slot(owner, "rowTree")).get("phylo"))
    return counts.with_samples_as_columns(format="summarizedexperiment", assay=name)


def _assays(value: Any) -> dict[str, Any]:
    """Give the matrices by name, with the counts first."""
    held = slot(value, "assays")
    # Before Bioconductor 3.10 they were in an environment.
    fields = members(slot(held, ".xData"))
    found = members(slot(held, "data") or fields.get(".->data") or fields.get("data"))
    order = sorted(found, key=lambda name: (name != "counts", "log" in name.lower()))
    return {name: found[name] for name in order}


def _features(value: Any) -> tuple[list[Any], Any]:
    if (ranges := slot(value, "rowRanges")) is None:
        return texts(slot(value, "NAMES")), slot(value, "elementMetadata")
    named = slot(ranges, "partitioning") or slot(ranges, "ranges")
    return texts(slot(named, "NAMES")), slot(ranges, "elementMetadata")
