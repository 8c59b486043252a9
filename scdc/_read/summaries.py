"""Features that are none: the tallies of reads that a tool could not assign."""

import re

import numpy as np

from scdc._base.messages import some_of
from scdc._read.counts import Counts
from scdc._read.errors import ReadError
from scdc._read.options import Options

_SUMMARY = re.compile(
    # htseq-count, whose first versions wrote no underscores. R puts an X before them.
    r"(X?__)?(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)|__[a-z]\w+"
    r"|_(ambiguous|ambiguous_readpair_position|empty|lowaqual|notaligned)"  # DEXSeq
    r"|N_(unmapped|multimapping|noFeature|ambiguous)"  # STAR
    r"|Unassigned_(Unmapped|NoFeatures|Ambiguity|MultiMapping|MappingQuality)"  # featureCounts
    r"|(READS_UNMAPPED|UNMAPPED|UNINTEGRATED|UNGROUPED)(\|.*)?"  # HUMAnN
    r"|[Uu]nmapped|\*"  # CoverM, CITE-seq-Count, samtools idxstats
)


def is_summary(name: str) -> bool:
    return bool(_SUMMARY.fullmatch(name))


def without_summaries(counts: Counts, rows_are_samples: bool, options: Options) -> Counts:
    """Make the summaries among the features into annotation of the samples."""
    if rows_are_samples:
        return without_summaries(counts.turned(), False, options).turned()
    matches = filter(_SUMMARY.fullmatch, counts.rows.index.tolist())
    found = [name for name in matches if name not in options.as_counts]
    if len(found) == len(counts.rows) > 0:
        raise ReadError(f"it holds only summaries ({some_of(found, 3)}). Pass the table of counts.")
    return counts.with_rows_as_annotation(counts.rows.index.isin(found)) if found else counts


def without_named(counts: Counts, names: tuple[str, ...]) -> Counts:
    """Make the rows and columns that the user names into annotation."""
    axes = counts.rows, counts.columns
    if absent := [n for n in names if not any(n in axis or n in axis.index for axis in axes)]:
        raise ReadError(
            f"it has no column or row {some_of(absent)}. Pass as_annotation= names from its "
            f"header, such as {some_of(counts.columns.index, 3)}."
        )
    for _ in axes:
        counts = counts.turned()
        # A name on both axes means the column, which is by now annotation of the rows.
        unplaced = [
            name for name in names if name not in counts.rows and name not in counts.columns
        ]
        if np.any(is_named := counts.rows.index.isin(unplaced)):
            counts = counts.with_rows_as_annotation(is_named)
    return counts
