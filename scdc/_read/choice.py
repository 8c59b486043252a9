"""Choosing one of the several matrices that a file holds."""

from collections.abc import Sequence

from scdc._base.messages import some_of, warn
from scdc._read.errors import ReadError


def chosen(option: str, names: Sequence[str], wanted: str | None) -> str:
    """Give the name that the option asks for, or else the first, and say that there are others."""
    if not names:
        raise ReadError(f"it has no {option} with counts. Export it again.")
    if wanted is None:
        if len(names) > 1:
            warn(
                f"The file has several {option}s ({some_of(names, 10)}), and only {names[0]!r} is "
                f"read. Pass {option}= to choose."
            )
        return names[0]
    known = {name.casefold(): name for name in names} | {name: name for name in names}
    if found := known.get(wanted, known.get(wanted.casefold())):
        return found
    raise ReadError(f"it has no {option} {wanted!r}. Pass {option}= one of {some_of(names, 20)}.")
