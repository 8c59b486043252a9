"""The exact base-K code of a row of counts."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from scdc._base.checks import whole_number

# Longer rows are halved, so that the cost is not quadratic in their length.
_SHORT_ROW = 64


def encode(counts: ArrayLike, n_levels: int | None = None) -> Any:
    """Read each row of counts as one number in base K.

    The code is exact at any length and any K, so distinct rows have distinct codes.

    Parameters
    ----------
    counts
        One row, or a dense or sparse matrix, of whole numbers from 0 to K − 1.
    n_levels
        K. By default the largest count plus one, and at least 2.

    Returns
    -------
    A Python integer for one row. For a matrix, an object array with one integer per row.

    Examples
    --------
    >>> scdc.encode([1, 0, 2], n_levels=3)
    11
    """
    table = _as_table(counts)
    if table.ndim == 1:
        return encode(table.reshape(1, -1), n_levels)[0]
    if sparse.issparse(table):
        table = sparse.csr_array(table)

    largest = max((max(_row(table, i), default=0) for i in range(table.shape[0])), default=0)
    base = max(largest + 1, 2) if n_levels is None else whole_number("n_levels", n_levels, least=2)
    if largest >= base:
        raise ValueError(f"A count is {largest}, so n_levels must be at least {largest + 1}.")
    codes = np.empty(table.shape[0], dtype=object)
    codes[:] = [_join(_row(table, i), base) for i in range(table.shape[0])]
    return codes


def decode(codes: Any, n_levels: int, n_vars: int) -> NDArray[Any]:
    """Recover the counts from their codes.

    Parameters
    ----------
    codes
        One code from :func:`encode`, or a sequence of them.
    n_levels
        The K with which they were encoded.
    n_vars
        The length of a row. A code does not record its leading zeros.

    Returns
    -------
    One row, or a matrix with a row per code: `int64`, or Python integers if K is above 2⁶³.

    Examples
    --------
    >>> scdc.decode(11, n_levels=3, n_vars=4)
    array([0, 1, 0, 2])
    """
    base = whole_number("n_levels", n_levels, least=2)
    length = whole_number("n_vars", n_vars, least=0)
    if not np.iterable(codes):
        return decode([codes], base, length)[0]
    limit = base**length
    rows = []
    for index, code in enumerate(codes):
        if not isinstance(code, int | np.integer) or not 0 <= int(code) < limit:
            raise ValueError(
                f"Code {index} is not an integer that {length} counts below {base} can give. "
                "Pass what encode returned, with the same n_levels and the row's length."
            )
        rows.append(_split(int(code), base, length))
    return np.array(rows, dtype=np.int64 if base <= 2**63 else object).reshape(len(rows), length)


def _as_table(counts: Any) -> Any:
    if isinstance(counts, list | tuple):
        # NumPy would round large Python integers to floats.
        counts = np.array(counts, dtype=object)
    table = counts if sparse.issparse(counts) else np.asarray(counts)
    if table.ndim not in (1, 2):
        raise ValueError(f"counts has {table.ndim} dimensions. Pass one row or a matrix.")
    return table


def _row(table: Any, index: int) -> list[int]:
    row = table[[index]].toarray()[0] if sparse.issparse(table) else table[index]
    digits = []
    for column, value in enumerate(row.tolist()):
        is_number = isinstance(value, int | float | np.number | np.bool_)
        if not (is_number and 0 <= value < np.inf and value == int(value)):
            raise ValueError(
                f"Row {index}, column {column} is {value!r}. Pass whole numbers, 0 or more."
            )
        digits.append(int(value))
    return digits


def _join(digits: list[int], base: int) -> int:
    if len(digits) > _SHORT_ROW:
        half = len(digits) // 2
        return _join(digits[:-half], base) * base**half + _join(digits[-half:], base)
    code = 0
    for digit in digits:
        code = code * base + digit
    return code


def _split(code: int, base: int, length: int) -> list[int]:
    if length > _SHORT_ROW:
        half = length // 2
        high, low = divmod(code, base**half)
        return _split(high, base, length - half) + _split(low, base, half)
    digits = [0] * length
    for position in reversed(range(length)):
        code, digits[position] = divmod(code, base)
    return digits
