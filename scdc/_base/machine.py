"""Scalar operations for kernels that Numba lacks, or has only in a form that does not vectorise."""

import math
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from scdc._base.jit import inline_kernel

_ONE_BITS = np.uint64(1023 << 52)
_FRACTION_MASK = np.uint64((1 << 52) - 1)
_HALF_ROOT_TWO_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
# ln 2 in two parts, the first short enough that its multiples are exact.
_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LN2_LOW = 1.9082149292705877e-10
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(12, -1, -1))
_LOG_SERIES = tuple(2 / k for k in range(19, 0, -2))


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start loading `array[index]` into the cache. An index past the end is harmless."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        byte_pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte_pointer, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [byte_pointer], kind)
        address = builder.bitcast(builder.gep(data, [arguments[1]]), byte_pointer)
        for_reading, keep_close, is_data = word(0), word(3), word(1)
        builder.call(function, [address, for_reading, keep_close, is_data])
        return context.get_dummy_value()

    return numba.void(array, index), emit


@inline_kernel
def mantissa(bits: np.uint64) -> float:
    """Give the number in [1, 2) that has the low 52 of these bits as its fraction."""
    return float(np.uint64((bits & _FRACTION_MASK) | _ONE_BITS).view(np.float64))


@inline_kernel
def exp_of_negative(x: float) -> float:
    """Give e^x for x ≤ 0 to about 1e-15, and 0 long before the slow subnormal numbers."""
    clipped = max(x, -500.0)
    power = np.floor(clipped * (1 / math.log(2)) + 0.5)
    rest = clipped - power * _LN2_HIGH - power * _LN2_LOW
    series = 0.0
    for coefficient in _EXP_SERIES:
        series = series * rest + coefficient
    scale = np.int64((np.int64(np.int32(power)) + 1023) << 52).view(np.float64)
    return series * scale if x > -500.0 else 0.0


@inline_kernel
def log_of_positive(x: float) -> float:
    """Give ln x to about 1e-15, for a finite, positive, normal x."""
    bits = np.float64(x).view(np.int64)
    power = (bits - _HALF_ROOT_TWO_BITS) >> 52
    rest = np.int64(bits - (power << 52)).view(np.float64)
    ratio = (rest - 1.0) / (rest + 1.0)
    series = 0.0
    for coefficient in _LOG_SERIES:
        series = series * (ratio * ratio) + coefficient
    return float(np.int32(power) * math.log(2) + ratio * series)
