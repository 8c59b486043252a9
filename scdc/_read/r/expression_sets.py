"""Biobase's ExpressionSet with the classes built on it, and edgeR's DGEList."""

from typing import Any

from scdc._read.choice import chosen
from scdc._read.counts import Counts
from scdc._read.options import Options
from scdc._read.r.values import annotated, classes, counts_of, frame_of, members, slot


def holds(value: Any) -> bool:
    return slot(value, "assayData") is not None or "DGEList" in classes(value)


def read(value: Any, options: Options) -> Counts:
    if parts := members(value):
        assays = {"counts": parts["counts"]}
        features, samples = parts.get("genes"), parts.get("samples")
    else:
        assays = members(slot(value, "assayData"))
        features, samples = (slot(value, name, "data") for name in ("featureData", "phenoData"))
    names = sorted(assays, key=lambda name: (name != "counts", name != "exprs", name))
    name = chosen("assay", names, options.assay)
    counts = counts_of(assays[name])
    counts.rows = annotated(counts.rows, frame_of(features))
    counts.columns = annotated(counts.columns, frame_of(samples))
    return counts.with_samples_as_columns(format=classes(value)[0].lower(), assay=name)
