"""The one way in which this package compiles a kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def _compile(function: F, **options: Any) -> F:
    options.update(nogil=True, error_model="numpy")
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        # Neither the install folder nor the home folder can hold Numba's cache.
        return cast(F, numba.njit(**options)(function))


def kernel(function: F) -> F:
    """Compile a serial function that releases the GIL, with strict arithmetic."""
    return _compile(function, fastmath=False)


def vector_kernel(function: F) -> F:
    """Like `kernel`, but sums may be regrouped so that they vectorise. NaN still propagates."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz"})


def inline_kernel(function: F) -> F:
    """Compile a scalar helper that may fuse multiplications and additions, and no more."""
    return _compile(function, fastmath={"contract"}, forceinline=True)
