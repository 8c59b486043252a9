"""Checking that new rows can be put on a reference's scale."""

from dataclasses import replace

from scdc._base.messages import warn
from scdc._inspection.scale import COUNTS, NORMALISED, TRANSFORMED, Scale
from scdc._inspection.source import Source

# Base 2 for base e is 1.44 times as high, and a million for 10,000 about 1.8.
_SAME_LEVEL = 1.3


def settled_by(query: Scale, reference: Scale) -> Scale:
    """Take the reference's scale where the query's values allow it and show no other."""
    if query.has_steps or COUNTS in (query.kind, reference.kind):
        return query
    is_open = not query.is_clear or (not query.is_exact and reference.kind == TRANSFORMED)
    if not is_open or (query.is_clear and not _is_level(query, reference)):
        return query
    if reference.has_steps:
        # Without steps, only the same height shows that the transform was the same.
        if reference.kind != TRANSFORMED or not _is_level(query, reference) or not query.depth:
            return query
        reference = replace(reference, has_steps=False, depth=query.depth)
    return replace(reference, why="so was the reference", level=query.level, is_clear=True)


def _is_level(query: Scale, reference: Scale) -> bool:
    low, high = sorted([query.level, reference.level])
    return low > 0 and high <= _SAME_LEVEL * low


def require_counts_within(query: Scale, source: Source | None) -> None:
    """Refuse logarithms that cannot be undone, for a map that takes counts."""
    if not query.is_exact:
        advice = "Pass raw counts" if source is None else source.advice()
        raise ValueError(
            "The modules were learnt on counts, and these look log-normalised, in a way that "
            f"cannot be undone. {advice}."
        )


def require_same_scale(query: Scale, reference: Scale) -> None:
    """Refuse another scale, for a map that takes values as they are."""
    if _is_level(query, reference) and not (query.has_steps and reference.has_steps):
        return
    differs = any(
        (query.kind == each) != (reference.kind == each) for each in (TRANSFORMED, NORMALISED)
    )
    if differs or (
        query.is_exact and reference.is_exact and query.transform != reference.transform
    ):
        raise ValueError(
            f"The reference's values are {reference}, used as they were, and these are {query}. "
            "Normalise them as the reference was."
        )
    if query.level and reference.level and not _is_level(query, reference):
        warn(
            f"A row's largest value is about {query.level:.3g} here and {reference.level:.3g} "
            "in the reference, whose values were used as they were. Check that both were "
            "normalised to the same total, with the same logarithm."
        )
