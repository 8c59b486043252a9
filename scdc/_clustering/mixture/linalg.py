"""Factorisations of small matrices, in place, that report failure and never raise."""

import numpy as np

from scdc._base.arrays import Array
from scdc._base.jit import kernel

# A column whose variance given the others is a smaller share than this is mere rounding.
_COLLINEAR = 1e-13


@kernel
def cholesky(matrix: Array, lower: Array) -> float:
    """Fill the lower triangle of `lower`. Return the log-determinant, or NaN if singular."""
    log_determinant = 0.0
    for j in range(matrix.shape[0]):
        for k in range(j + 1):
            rest = matrix[j, k]
            for m in range(k):
                rest -= lower[j, m] * lower[k, m]
            if k < j:
                lower[j, k] = rest / lower[k, k]
            elif rest > _COLLINEAR * matrix[j, j] and rest > 0:
                lower[j, j] = np.sqrt(rest)
                log_determinant += np.log(rest)
            else:
                return np.nan
    return log_determinant


@kernel
def invert_lower(lower: Array, inverse: Array) -> None:
    """Fill the lower triangle of `inverse`."""
    for j in range(lower.shape[0]):
        inverse[j, j] = 1 / lower[j, j]
        for k in range(j):
            total = 0.0
            for m in range(k, j):
                total += lower[j, m] * inverse[m, k]
            inverse[j, k] = -total * inverse[j, j]


@kernel
def principal_axes(matrix: Array, spectrum: Array, axes: Array) -> None:
    """Fill in the rising eigenvalues, with rounding noise as 0, and the vectors as columns."""
    values, vectors = np.linalg.eigh(matrix)
    d = values.size
    for j in range(d):
        # What rounding can leave along this axis, given the scale of each column.
        noise = 0.0
        for k in range(d):
            axes[k, j] = vectors[k, j]
            noise += vectors[k, j] ** 2 * matrix[k, k]
        spectrum[j] = values[j] if values[j] > 1e-14 * noise else 0.0


@kernel
def into_axes(matrix: Array, axes: Array, rotated: Array) -> None:
    """Set `rotated` to axesᵀ · matrix · axes."""
    d = matrix.shape[0]
    row = np.empty(d)
    for j in range(d):
        for k in range(d):
            row[k] = 0.0
            rotated[j, k] = 0.0
        for m in range(d):
            for k in range(d):
                row[k] += axes[m, j] * matrix[m, k]
        for m in range(d):
            for k in range(d):
                rotated[j, k] += row[m] * axes[m, k]


@kernel
def from_axes(variances: Array, axes: Array, matrix: Array) -> None:
    """Set `matrix` to axes · diag(variances) · axesᵀ."""
    d = variances.size
    for j in range(d):
        for k in range(j + 1):
            total = 0.0
            for m in range(d):
                total += axes[j, m] * variances[m] * axes[k, m]
            matrix[j, k] = matrix[k, j] = total


@kernel
def turn_columns(matrix: Array, j: int, k: int, cosine: float, sine: float) -> None:
    for m in range(matrix.shape[0]):
        first, second = matrix[m, j], matrix[m, k]
        matrix[m, j], matrix[m, k] = cosine * first + sine * second, cosine * second - sine * first


@kernel
def turn_rows(matrix: Array, j: int, k: int, cosine: float, sine: float) -> None:
    for m in range(matrix.shape[1]):
        first, second = matrix[j, m], matrix[k, m]
        matrix[j, m], matrix[k, m] = cosine * first + sine * second, cosine * second - sine * first
