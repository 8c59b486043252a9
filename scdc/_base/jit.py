"""The one way in which this package compiles a kernel."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any, ClassVar, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, NullCache

from scdc._base import prebuilt
from scdc._base.messages import inform

F = TypeVar("F", bound=Callable[..., Any])


class KernelCache(NullCache):
    """Finds a kernel among those built at installation, or else in Numba's cache on disk."""

    # While the package is built: the folder that every kernel is compiled into.
    building_into: ClassVar[Path | None] = None

    def __init__(self, function: Any) -> None:
        self._function = function

    @cached_property
    def _on_disk(self) -> Any:
        try:
            return FunctionCache(self._function)
        except RuntimeError:
            # Neither the install folder nor the home folder can hold it.
            return NullCache()

    def load_overload(self, signature: Any, context: Any) -> Any:
        if self.building_into is not None:
            return None
        found = prebuilt.load(self._function, signature, context)
        if found is None:
            found = self._on_disk.load_overload(signature, context)
        if found is None:
            _say_compiling(self._on_disk.cache_path is not None)
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if self.building_into is not None:
            prebuilt.save(self.building_into, self._function, signature, compiled)
            return
        # A full disk costs only time.
        with suppress(OSError):
            self._on_disk.save_overload(signature, compiled)


@cache
def _say_compiling(is_kept: bool) -> None:
    inform(
        "Compiling scdc's code for this machine. This happens once: later runs are quicker."
        if is_kept
        else "Compiling scdc's code. To do so only once, set NUMBA_CACHE_DIR to a writable folder."
    )


def _compile(function: F, **options: Any) -> F:
    # No kernel is passed to another as a value, which is what the C wrapper is for.
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(
        function
    )
    if compiled is not function:
        compiled._cache = KernelCache(function)
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Compile a serial function that releases the GIL, with strict arithmetic."""
    return _compile(function, fastmath=False)


def vector_kernel(function: F) -> F:
    """Like `kernel`, but sums may be regrouped so that they vectorise. NaN still propagates."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz"})


def inline_kernel(function: F) -> F:
    """Compile a scalar helper that may fuse multiplications and additions, and no more."""
    return _compile(function, fastmath={"contract"}, forceinline=True)
