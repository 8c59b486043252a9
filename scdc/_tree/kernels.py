"""The sweeps over a node's rows. No result depends on the order of a row's entries."""

import numpy as np
from numpy.typing import NDArray

from scdc._base.arrays import Array, Table
from scdc._base.jit import inline_kernel, vector_kernel
from scdc._base.machine import log_of_positive

Pointers = NDArray[np.int64]
Columns = NDArray[np.uint32]


@vector_kernel
def add_rows(values: Table, starts: Pointers, stops: Pointers, totals: Array) -> None:
    for i in range(starts.size):
        total = 0.0
        for k in range(np.uint64(starts[i]), np.uint64(stops[i])):
            total += values[k]
        totals[i] = total


@vector_kernel
def add_counted(
    values: Table,
    indices: Columns,
    starts: Pointers,
    stops: Pointers,
    counted: Table,
    totals: Array,
) -> None:
    for i in range(starts.size):
        total = 0.0
        for k in range(np.uint64(starts[i]), np.uint64(stops[i])):
            total += values[k] * counted[indices[k]]
        totals[i] = total


@inline_kernel
def _rough_log(x: np.float32) -> np.float32:
    """Give ln x to about 1e-5 for x ≥ 1, which is enough to choose features by."""
    bits = np.float32(x).view(np.int32)
    power = np.int32((bits - np.int32(0x3F3504F3)) >> np.int32(23))
    rest = np.int32(bits - (power << np.int32(23))).view(np.float32)
    ratio = (rest - np.float32(1)) / (rest + np.float32(1))
    square = ratio * ratio
    series = np.float32(2) + square * (np.float32(2 / 3) + square * np.float32(2 / 5))
    return np.float32(np.float32(power) * np.float32(0.6931472) + ratio * series)


@vector_kernel
def add_moments(
    values: Table,
    indices: Columns,
    starts: Pointers,
    stops: Pointers,
    scales: Table,
    logs: Table,
    moments: Table,
) -> None:
    """Add up each feature's values and their squares: log1p of scaled ones, if there are scales."""
    for i in range(starts.size):
        row, columns = values[starts[i] : stops[i]], indices[starts[i] : stops[i]]
        if scales.size:
            scale = scales[i]
            for k in range(row.size):
                logs[k] = _rough_log(np.float32(1) + row[k] * scale)
        else:
            for k in range(row.size):
                logs[k] = row[k]
        for k in range(row.size):
            column, value = columns[k], logs[k]
            moments[column, 0] += value
            moments[column, 1] += value * value


@vector_kernel
def fill_table(
    values: Table, indices: Columns, starts: Pointers, stops: Pointers, place: Columns, table: Table
) -> None:
    """Features that are not wanted have the last place, which saves a test for each."""
    for i in range(starts.size):
        for k in range(np.uint64(starts[i]), np.uint64(stops[i])):
            table[i, place[indices[k]]] = values[k]


@vector_kernel
def subtract_outer(table: Table, of_rows: Table, of_columns: Table) -> None:
    for i in range(of_rows.size):
        for j in range(of_columns.size):
            table[i, j] -= of_rows[i] * of_columns[j]


@vector_kernel
def weigh_rows(
    values: Table,
    indices: Columns,
    starts: Pointers,
    stops: Pointers,
    node_of: Pointers,
    places: NDArray[np.uint16],
    weights: Table,
    scales: Table,
    sums: Table,
) -> None:
    """Multiply each row by its own node's weights, after log1p where it has a scale."""
    width = weights.shape[1]
    row, terms, kept = np.empty(width + 1, np.float32), np.empty(width), np.empty(width, np.uint32)
    total = np.empty(weights.shape[2])
    for i in range(starts.size):
        node, size = node_of[i], 0
        for j in range(width):
            row[j] = 0
        for k in range(np.uint64(starts[i]), np.uint64(stops[i])):
            row[places[node, indices[k]]] = values[k]
        for j in range(width):
            kept[size], terms[size] = j, row[j]
            size += row[j] != 0
        if scales[i] > 0:
            scale = scales[i]
            for k in range(size):
                terms[k] = log_of_positive(1.0 + terms[k] * scale)
        for s in range(total.size):
            total[s] = 0
        for k in range(size):
            for s in range(total.size):
                total[s] += terms[k] * weights[node, kept[k], s]
        for s in range(total.size):
            sums[i, s] = total[s]
