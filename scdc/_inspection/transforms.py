"""The functions that pipelines apply to counts, and how to undo each."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# No logarithm of a count comes near this power of e, and float32 holds sums of it.
_LARGEST_EXPONENT = 60
_SMALL_EXPONENT = 0.125


class Transform(NamedTuple):
    """`"none"`, `"log"` (of one plus the value, to a `base`), `"sqrt"` or `"arcsinh"`."""

    name: str = "none"
    base: float = math.e

    def undo(self, values: NDArray[Any]) -> NDArray[Any]:
        if self.name == "none":
            return values
        if self.name == "sqrt":
            return values * values
        exponents = values * values.dtype.type(math.log(self.base))
        np.minimum(exponents, _LARGEST_EXPONENT, out=exponents)
        if self.name == "arcsinh":
            return np.asarray(np.sinh(exponents))
        # exp is several times faster than expm1, which only small exponents need.
        undone = np.exp(exponents)
        undone -= 1
        return np.asarray(np.expm1(exponents, out=undone, where=exponents < _SMALL_EXPONENT))

    def __str__(self) -> str:
        if self.name != "log":
            return {"none": "values", "sqrt": "square roots", "arcsinh": "arcsinh"}[self.name]
        return "natural logarithms" if self.base == math.e else f"base-{self.base:.3g} logarithms"


NONE = Transform()
LOGARITHMS = tuple(Transform("log", base) for base in (math.e, 2.0, 10.0))
USUAL = (NONE, *LOGARITHMS, Transform("sqrt"), Transform("arcsinh"))
