"""phyloseq objects."""

from typing import Any

from scdc._read.counts import Counts
from scdc._read.options import Options
from scdc._read.r.phylo import newick_of
from scdc._read.r.values import annotated, counts_of, frame_of, slot


def holds(value: Any) -> bool:
    return slot(slot(value, "otu_table") or value, "taxa_are_rows") is not None


def read(value: Any, _: Options) -> Counts:
    table = slot(value, "otu_table") or value
    counts = counts_of(table)
    if not slot(table, "taxa_are_rows").data[0]:
        counts = counts.turned()
    counts.columns = annotated(counts.columns, frame_of(slot(value, "sam_data")))
    counts.rows = annotated(counts.rows, frame_of(slot(value, "tax_table")))
    counts.phylogeny = newick_of(slot(value, "phy_tree"))
    return counts.with_samples_as_columns(format="phyloseq")
