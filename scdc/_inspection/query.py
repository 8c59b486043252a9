"""Checking that new rows can be put on a reference's scale."""

from scdc._base.messages import warn
from scdc._inspection.scale import NORMALISED, TRANSFORMED, Scale
from scdc._inspection.source import Source

# Base 2 for base e is 1.44 times as high, and a million for 10,000 about 1.8.
_SAME_LEVEL = 1.3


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
    if query.level and reference.level:
        ratio = query.level / reference.level
        if max(ratio, 1 / ratio) > _SAME_LEVEL:
            warn(
                f"A row's largest value is about {query.level:.3g} here and {reference.level:.3g} "
                "in the reference, whose values were used as they were. Check that both were "
                "normalised to the same total, with the same logarithm."
            )
