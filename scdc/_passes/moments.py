"""Exact column sums and sums of squares, for any non-negative values.

Every float is an integer times a power of two, so sums can be kept without rounding as long
integers in 32-bit limbs. Variances then neither cancel nor depend on the order of the values, and
ties between variables fall the same way for every storage and chunking.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from scdc._base.jit import inline_kernel, kernel

_LIMB_BITS = 32
_LIMB_MASK = (1 << _LIMB_BITS) - 1
_FRACTION_BITS = 52
_EXPONENT_BIAS = 1075


@dataclass(frozen=True)
class _LongSums:
    """A sum per column: Σ limbs[k] · 2^(32·(lowest + k)), where a limb may exceed 32 bits."""

    lowest: int
    limbs: NDArray[np.int64]


@dataclass(frozen=True)
class TileMoments:
    """The sums and sums of squares of one tile's columns."""

    columns: slice
    sums: _LongSums
    squares: _LongSums

    @classmethod
    def from_small(cls, columns: slice, moments: NDArray[np.int64]) -> Self:
        return cls(columns, _LongSums(0, moments[:1]), _LongSums(0, moments[1:]))

    @classmethod
    def from_values(cls, columns: slice, values: NDArray[Any], column_of: NDArray[Any]) -> Self:
        is_float = values.dtype.kind == "f"
        lowest_bit, highest_bit = 0, 0
        if is_float and values.any():
            smallest = float(values.min(where=values > 0, initial=np.inf))
            lowest_bit = max(int(np.frexp(smallest)[1]) - 53, 1 - _EXPONENT_BIAS)
            highest_bit = max(int(np.frexp(float(values.max()))[1]) - 53, lowest_bit)
        lowest = lowest_bit // _LIMB_BITS
        n_limbs = highest_bit // _LIMB_BITS - lowest + 3
        width = columns.stop - columns.start
        sums = np.zeros((width, n_limbs), np.uint64)
        squares = np.zeros((width, 2 * n_limbs), np.uint64)
        bits = values.astype(np.float64 if is_float else np.uint64).view(np.uint64)
        _add_values(bits, column_of, is_float, lowest * _LIMB_BITS, sums, squares)
        return cls(
            columns,
            _LongSums(lowest, sums.view(np.int64).T),
            _LongSums(2 * lowest, squares.view(np.int64).T),
        )


class ColumnMoments:
    """The running total of tiles' moments."""

    def __init__(self, n_columns: int) -> None:
        self._n_columns = n_columns
        self._sums: dict[int, NDArray[np.int64]] = {}
        self._squares: dict[int, NDArray[np.int64]] = {}

    def add(self, part: TileMoments) -> None:
        for total, addend in (self._sums, part.sums), (self._squares, part.squares):
            for place, limb in enumerate(addend.limbs, addend.lowest):
                if limb.max(initial=0) > _LIMB_MASK:
                    self._limb(total, place + 1)[part.columns] += limb >> _LIMB_BITS
                    limb = limb & _LIMB_MASK
                self._limb(total, place)[part.columns] += limb

    def scatter(self, n_rows: int) -> tuple[NDArray[Any], int]:
        """Give integers s and a power e such that n·Σy² − (Σy)² is exactly s·2^e."""
        lowest = min(min(self._sums), min(self._squares) // 2, 0)
        bound = sum(
            int(limb.max()) << (_LIMB_BITS * max(place, 0)) for place, limb in self._squares.items()
        )
        dtype = np.int64 if lowest == 0 and n_rows * bound < 2**63 else object
        sums = self._join(self._sums, lowest, dtype)
        squares = self._join(self._squares, 2 * lowest, dtype)
        return n_rows * squares - sums * sums, 2 * lowest * _LIMB_BITS

    def _limb(self, total: dict[int, NDArray[np.int64]], place: int) -> NDArray[np.int64]:
        if place not in total:
            total[place] = np.zeros(self._n_columns, np.int64)
        return total[place]

    @staticmethod
    def _join(total: dict[int, NDArray[np.int64]], lowest: int, dtype: Any) -> Any:
        return sum(
            limb.astype(dtype) << (_LIMB_BITS * (place - lowest)) for place, limb in total.items()
        )


@inline_kernel
def _add_shifted(limbs: NDArray[np.uint64], column: int, value: np.uint64, shift: int) -> None:
    """Add value · 2^shift to a column's limbs."""
    place, up = shift >> 5, np.uint64(shift & 31)
    mask, size = np.uint64(_LIMB_MASK), np.uint64(_LIMB_BITS)
    limbs[column, place] += (value << up) & mask
    limbs[column, place + 1] += (value >> (size - up)) & mask
    limbs[column, place + 2] += (value >> size) >> (size - up)


@kernel
def _add_values(
    bits: NDArray[np.uint64],
    column_of: NDArray[Any],
    is_float: bool,
    lowest_bit: int,
    sums: NDArray[np.uint64],
    squares: NDArray[np.uint64],
) -> None:
    for k in range(bits.size):
        digits, exponent = bits[k], 0
        if is_float:
            biased = np.int64(digits >> np.uint64(_FRACTION_BITS)) & 0x7FF
            digits &= np.uint64((1 << _FRACTION_BITS) - 1)
            if biased:
                digits |= np.uint64(1 << _FRACTION_BITS)
            exponent = max(int(biased), 1) - _EXPONENT_BIAS
        if digits == 0:
            continue
        column, shift = column_of[k], exponent - lowest_bit
        high, low = digits >> np.uint64(_LIMB_BITS), digits & np.uint64(_LIMB_MASK)
        _add_shifted(sums, column, digits, shift)
        _add_shifted(squares, column, low * low, 2 * shift)
        _add_shifted(squares, column, high * low, 2 * shift + _LIMB_BITS + 1)
        _add_shifted(squares, column, high * high, 2 * shift + 2 * _LIMB_BITS)
