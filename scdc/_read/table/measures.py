"""Tables with several columns for each sample, such as a count and a share."""

import re
from collections import defaultdict

from scdc._base.messages import warn

_COUNTS = (
    r"(?:raw[ _.]?)?(?:read[ _.]?|expected[ _.]?|est[ _.]?)?counts?|reads|numreads|num|raw|all"
)
# From the likeliest to be wanted.
_DERIVED = (
    *("tpm", "cpm", "rpm", "rpkm", "fpkm", r"relative[ _.]abundance(?: \(%\))?", "frac(?:tion)?"),
    *("perc(?:ent)?", "pct", "%", "norm(?:ali[sz]ed)?(?:[ _.]counts?)?", "trimmed mean", "mean"),
    *("cov(?:erage)?", "covered (?:fraction|bases)", "raw base count", "reads per base"),
    *("length", "var(?:iance)?", "lvl"),
)
_MEASURES = (_COUNTS, *_DERIVED)
_ANY = "|".join(f"({measure})" for measure in _MEASURES)
_SUFFIXED = re.compile(rf"(.+?)[ _.:(-]+(?:{_ANY})\)?", re.IGNORECASE)
_PREFIXED = re.compile(rf"(?:{_ANY})[ _.:-]+(.+)", re.IGNORECASE)
_NAMES_LOOKED_AT = 40


def one_measure(names: dict[int, str], *, is_expected: bool) -> dict[int, str] | None:
    """Give the columns that hold the counts, with their samples' names, if there are others.

    The counts are the columns marked as counts, or else the unmarked ones, or else one measure.
    """
    listed = list(names.values())
    some = listed[:_NAMES_LOOKED_AT] + listed[-_NAMES_LOOKED_AT:]
    for pattern in (_SUFFIXED, _PREFIXED):
        if not any(map(pattern.fullmatch, some)):
            continue
        groups: dict[float, dict[str, int]] = defaultdict(dict)
        for index, name in names.items():
            rank, sample = _split(pattern, name)
            groups[rank].setdefault(sample, index)
        for best in sorted(groups):
            repeats = [r for r in groups if r != best and groups[r].keys() == groups[best].keys()]
            if repeats and best < len(_MEASURES):
                dropped = {index for rank in repeats for index in groups[rank].values()}
                renamed = {index: sample for sample, index in groups[best].items()}
                if not is_expected:
                    warn(
                        f"Each sample has several columns. Those like {names[min(renamed)]!r} are "
                        f"read, and those like {names[min(dropped)]!r} are left out."
                    )
                return {i: renamed.get(i, name) for i, name in names.items() if i not in dropped}
    return None


def _split(pattern: re.Pattern[str], name: str) -> tuple[float, str]:
    """Give the place of a column's measure among `_MEASURES`, and its sample."""
    if not (found := pattern.fullmatch(name)):
        return 0.5, name
    groups = list(found.groups())
    sample = groups.pop(0 if pattern is _SUFFIXED else -1)
    return next(place for place, group in enumerate(groups) if group), sample
