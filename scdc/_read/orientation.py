"""Which way round a table is."""

import re

import pandas as pd

from scdc._base.messages import warn
from scdc._read.counts import Counts
from scdc._read.taxonomy import is_lineage
from scdc._read.vocabulary import (
    RANKS,
    TAXON_ID_HEADERS,
    key,
    names_features,
    names_samples,
)

_FEATURE_ID = re.compile(
    r"(z?otu|asv|sv|denovo|gene|feature|taxon)[ _.-]?\d+|[ACGTN]{40,}|[0-9a-f]{32}"
    r"|ENS[A-Z]*[GT]\d{6,}(\.\d+)?|[pcofgs]__.+",
    re.IGNORECASE,
)
_SAMPLE_ID = re.compile(
    r"(?i:sample|cell)[ _.-]?\d+|[SED]R[RSX]\d{5,}.*|GSM\d{4,}.*|(.+[_:-])?[ACGT]{14,18}[-._]\d+"
)
_TAXON_HEADERS = {"taxonomy", "consensuslineage", "taxon", "phylum", *TAXON_ID_HEADERS}
_IDS_LOOKED_AT = 200


def marked_orientation(counts: Counts, id_header: str) -> bool | None:
    """Say whether the rows of a delimited table are samples, if anything in it tells."""
    for name, column in counts.rows.items():
        # Cells have a "lineage" or a "class" too, so those columns count only by their content.
        if key(name) in _TAXON_HEADERS or any(
            map(is_lineage, column.dropna().head(_IDS_LOOKED_AT))
        ):
            return False
    if lead := _sample_likeness(counts.rows.index) - _sample_likeness(counts.columns.index):
        return lead > 0
    if names_features(id_header) or key(id_header) in set(RANKS) - {"strain", "class", "order"}:
        return False
    return True if names_samples(id_header) else None


def _sample_likeness(ids: pd.Index) -> int:
    """Give 1 for ids that look like samples', −1 for features', and 0 for neither."""
    some = list(ids[:_IDS_LOOKED_AT])
    if 2 * sum(bool(_FEATURE_ID.fullmatch(name)) or is_lineage(name) for name in some) > len(some):
        return -1
    return int(2 * sum(bool(_SAMPLE_ID.fullmatch(name)) for name in some) > len(some))


def rows_are_samples(
    counts: Counts, transpose: bool | None, sample_ids: pd.Index | None, name: str
) -> bool:
    """Decide by the option, the metadata's ids, the file's marks or the default, in that order."""
    marked = counts.rows_are_samples
    if transpose is not None:
        return (marked is not False) != transpose
    if sample_ids is not None and not counts.is_fixed:
        in_rows = counts.rows.index.isin(sample_ids)
        in_columns = counts.columns.index.isin(sample_ids)
        if in_rows.any() != in_columns.any():
            found = bool(in_rows.any())
            if marked not in (None, found):
                warn(
                    f"The {'rows' if found else 'columns'} of {name} look like features, but the "
                    "metadata names them, so they are read as samples. transpose=False undoes that."
                )
            return found
        # Ids such as 1, 2, 3 can stand on both axes. Then only a perfect match decides.
        exact = [found.all() and len(found) == len(sample_ids) for found in (in_rows, in_columns)]
        if marked is None and exact[0] != exact[1]:
            return bool(exact[0])
    if marked is None:
        n_rows, n_columns = counts.matrix.shape
        warn(
            f"{name} does not say which way round it is. It is read with rows as samples: "
            f"{n_rows} samples x {n_columns} features. Pass transpose=True if the samples are "
            "its columns, or transpose=False to keep this reading."
        )
    return marked is not False
