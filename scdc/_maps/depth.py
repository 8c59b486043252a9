"""How much of an embedding is merely the row totals."""

import numpy as np
from numpy.typing import NDArray

from scdc._base.jit import vector_kernel


@vector_kernel
def depth_r2(coordinates: NDArray[np.float64], totals: NDArray[np.float64]) -> float:
    """Give the share of the coordinates' total variance that a line in the totals explains."""
    n, q = coordinates.shape
    means, mean_total = np.zeros(q), 0.0
    for i in range(n):
        mean_total += totals[i]
        for s in range(q):
            means[s] += coordinates[i, s]
    mean_total /= n
    for s in range(q):
        means[s] /= n

    products, spread, total_spread = np.zeros(q), 0.0, 0.0
    for i in range(n):
        depth = totals[i] - mean_total
        total_spread += depth * depth
        for s in range(q):
            deviation = coordinates[i, s] - means[s]
            products[s] += deviation * depth
            spread += deviation * deviation
    # Relative abundances have equal totals, up to rounding that explains nothing.
    if spread == 0 or total_spread <= n * (1e-6 * mean_total) ** 2:
        return 0.0
    explained = 0.0
    for s in range(q):
        explained += (products[s] / np.sqrt(total_spread)) ** 2
    return min(explained / spread, 1.0)
