"""The compiled scanner for the run of counts in a line."""

import numpy as np
from numpy.typing import NDArray

from scdc._base.jit import kernel

_ZERO, _QUOTE, _SPACE = b'0" '
# Up to here the digits and their power of ten are exact, so one division rounds correctly.
_EXACT_DIGITS = 15


@kernel
def scan_counts(
    line: bytes,
    delimiter: int,
    mark: int,
    columns: NDArray[np.int32],
    values: NDArray[np.float64],
    odd: NDArray[np.int64],
) -> tuple[int, int, int]:
    """Read `len(columns)` cells, and keep the column and value of each that is not zero.

    A cell that is more than digits around `mark` is left to the caller: a row of `odd` gives its
    place in `values`, its start and its end. Returns the numbers of kept and of odd cells and
    the position after the last delimiter, which is −1 if the line has too few cells.
    """
    size = len(line)
    n_kept = n_odd = at = 0
    for column in range(len(columns)):
        if at + 1 < size and line[at] == _ZERO and line[at + 1] == delimiter:
            at += 2
            continue
        while at < size and line[at] == _SPACE:
            at += 1
        if at >= size:
            return 0, 0, -1
        closer = delimiter
        if line[at] == _QUOTE:
            closer = _QUOTE
            at += 1
        start = at
        digits, scale, n_digits = 0.0, 1.0, 0
        is_plain, is_fraction = True, False
        while at < size and line[at] != closer:
            digit = line[at] - _ZERO
            if 0 <= digit <= 9:
                digits = digits * 10 + digit
                n_digits += 1
                if is_fraction:
                    scale *= 10
            elif line[at] == mark and not is_fraction:
                is_fraction = True
            else:
                is_plain = False
            at += 1
        is_plain = is_plain and 0 < n_digits <= _EXACT_DIGITS
        if not is_plain:
            odd[n_odd, 0] = n_kept
            odd[n_odd, 1] = start
            odd[n_odd, 2] = at
            n_odd += 1
        if digits != 0 or not is_plain:
            columns[n_kept] = column
            values[n_kept] = digits / scale
            n_kept += 1
        if closer == _QUOTE:
            at += 1
            if at < size and line[at] != delimiter:
                return 0, 0, -1
        at += 1
    return n_kept, n_odd, at
