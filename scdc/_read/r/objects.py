"""R's objects as the parser hands them over."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any


class Code(IntEnum):
    """The number by which a stream tells the type of its next item."""

    SYMBOL, PAIR, CLOSURE, ENVIRONMENT, PROMISE, CALL, SPECIAL, BUILTIN, STRING = range(1, 10)
    LOGICAL = 10
    INTEGER, DOUBLE, COMPLEX, STRINGS, DOTS = range(13, 18)
    LIST, EXPRESSIONS, BYTE_CODE, POINTER, WEAK_REFERENCE, RAW, S4 = range(19, 26)
    COMPACT, PAIR_WITH_ATTRIBUTES, CALL_WITH_ATTRIBUTES = range(238, 241)
    SHARED_USE, SHARED_DEFINITION = 243, 244
    PERSISTENT, PACKAGE, NAMESPACE = range(247, 250)
    NULL, REFERENCE = 254, 255


@dataclass(eq=False)
class Value:
    """`data` is an array, a list, or for pairs and environments a list of (name, object)."""

    code: int
    data: Any = None
    attributes: dict[str, Any] = field(default_factory=dict)
