"""Telling genes from the antibodies, peaks, guides, hashtags and controls stored beside them."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from scdc._base.arrays import Mask
from scdc._inspection.source import Source

# In these columns every value is a kind of feature. The others may hold biotypes instead.
_KIND_COLUMNS = ("feature_types", "modality")
_LOOSE_COLUMNS = ("feature_type", "feature_biotype", "Type", "type", "assay", "gene_type")
_GENES = re.compile(r"gene[ _]?expression|genes?|gex|m?rna|scrna(-?seq)?|expression", re.I)
_OTHERS = re.compile(
    r"antibod|antigen|^ab$|^adt|^prot(eins?)?$|protein[ _]expression|peak|atac|crispr|guide|"
    r"^[sg]?grna|multiplex|^hto|^cmo|hashtag|spike|^ercc|control|codeword|^custom$",
    re.I,
)


class Kinds(NamedTuple):
    """The columns that count, if not all, and what was decided in words, if anything."""

    columns: Mask | None = None
    note: str = ""


def marked_kinds(source: Source | None, mask: Mask | None, is_chosen: bool) -> Kinds:
    """Keep one kind of feature, or the kinds that a mask `is_chosen` by the user to include."""
    if source is None:
        return Kinds()
    var = source.var
    for name in (*_KIND_COLUMNS, *_LOOSE_COLUMNS) if len(var.columns) else ():
        if name in var.columns and (labels := _labels(var[name], name in _KIND_COLUMNS)):
            return _choose(*labels, f"var[{name!r}]", mask, is_chosen)
    return Kinds()


def _labels(column: pd.Series, is_strict: bool) -> tuple[np.ndarray, list[str]] | None:
    """Number the kinds, with 0 for the main one. Give nothing if there is only one."""
    codes, values = pd.factorize(column)
    names = [each.decode() if isinstance(each, bytes) else str(each) for each in values]
    is_gene = np.array([bool(_GENES.fullmatch(name.strip())) for name in names], bool)
    is_other = np.array([bool(_OTHERS.search(name)) for name in names], bool)
    if is_strict and is_gene.any():
        # An outer join leaves some genes without a kind.
        is_other = ~is_gene & ~np.isin(names, ["", "nan", "None", "NA"])
    elif is_other.all() and len(names) > 1:
        is_other[np.bincount(codes[codes >= 0]).argmax()] = False
    numbers = np.append(np.cumsum(is_other) * is_other, 0)[codes]
    if numbers.all() or not numbers.any():
        return None
    return numbers, ["", *(name for name, other in zip(names, is_other, strict=True) if other)]


def _choose(
    numbers: np.ndarray, names: list[str], where: str, mask: Mask | None, is_chosen: bool
) -> Kinds:
    wanted = np.zeros(len(names), bool)
    if mask is not None and mask.any() and (is_chosen or numbers[mask].all()):
        wanted[numbers[mask]] = True
    else:
        wanted[0] = True
    columns = wanted[numbers]
    if wanted.sum() > 1:
        note = f"mask_var selects {wanted.sum()} kinds of feature in {where}, used together."
    elif wanted[0]:
        sizes = np.bincount(numbers)
        left = ", ".join(f"{sizes[k]:,} {names[k]!r}" for k in range(1, len(names)))
        note = f"Left out by {where}: {left}. To use them, pass a mask_var that selects them."
    else:
        note = f"Only the {names[wanted.argmax()]!r} features of {where} count, as mask_var says."
    return Kinds(None if columns.all() else columns, note)
