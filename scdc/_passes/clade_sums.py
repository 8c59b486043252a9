"""From counts of tips to a value for every clade that holds any of them.

A clade's value is the chance that it would be seen in `depth` reads drawn from the row, plus the
chance in a quarter as many, and so on down to one read. The first term is presence, and the sum
grows as the logarithm of abundance. Each term has the same expectation however deeply the row was
sequenced, if that was to `depth` or more: it is rarefying, averaged over every possible draw.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from scdc._base.arrays import Array, Indices
from scdc._base.jit import kernel
from scdc._passes.whole_rows import bands_of

_RUNG = 4.0
_REMEMBERED_COUNTS = 256
_VALUES_AT_ONCE = 1 << 21


@dataclass(frozen=True)
class CladeSums:
    """Each variable's tip (−1 for none), and each node's parent and scale, in post-order."""

    tips: Indices
    parents: Indices
    scales: Array
    depth: float

    def lift(self, rows: Any) -> Any:
        """Give the clades' scaled values, as a float32 CSR array, for whole rows of counts."""
        on_tips = self._on_tips(rows)
        return self._lifted(on_tips, self._pointers(on_tips))

    def in_bands(self, rows: Any) -> Iterator[Any]:
        """Lift a few rows at a time, since in a deep tree each has many more clades than tips."""
        on_tips = self._on_tips(rows)
        pointers = self._pointers(on_tips)
        for band in bands_of(pointers, _VALUES_AT_ONCE):
            own = pointers[band.start : band.stop + 1] - pointers[band.start]
            yield self._lifted(on_tips[band], own)

    def n_values(self, rows: Any) -> int:
        """Count the entries that `lift` would give."""
        return int(self._pointers(self._on_tips(rows))[-1])

    def _on_tips(self, rows: Any) -> Any:
        nodes = self.tips[rows.indices]
        kept = np.flatnonzero((nodes >= 0) & (rows.data > 0))
        arrays = rows.data[kept].astype(np.float64), nodes[kept], np.searchsorted(kept, rows.indptr)
        on_tips = sparse.csr_array(arrays, shape=(rows.shape[0], len(self.parents)))
        on_tips.sum_duplicates()
        return on_tips

    def _pointers(self, on_tips: Any) -> NDArray[np.int64]:
        return self._climb(on_tips, np.empty(0, np.float32), np.empty(0, np.int32))

    def _lifted(self, on_tips: Any, pointers: NDArray[np.int64]) -> Any:
        values, clades = np.empty(pointers[-1], np.float32), np.empty(pointers[-1], np.int32)
        self._climb(on_tips, values, clades)
        narrow = pointers.astype(np.int32) if pointers[-1] < 2**31 else pointers
        return sparse.csr_array((values, clades, narrow), shape=on_tips.shape)

    def _climb(self, on_tips: Any, values: Any, clades: Any) -> NDArray[np.int64]:
        pointers = np.zeros(on_tips.shape[0] + 1, np.int64)
        n_rungs = 1 + int(math.log(max(self.depth, 1), _RUNG))
        _climb_rows(
            on_tips.data,
            on_tips.indices.astype(np.int64),
            on_tips.indptr.astype(np.int64),
            # Copies, because a read-only array from another process would be compiled for anew.
            self.parents.astype(np.int64),
            self.scales.astype(np.float64),
            self.depth / _RUNG ** np.arange(n_rungs),
            np.zeros(len(self.parents) + 1),
            np.zeros(n_rungs),
            np.zeros(_REMEMBERED_COUNTS),
            values,
            clades,
            pointers,
        )
        return pointers


@kernel
def _climb_rows(
    counts: Array,
    tips: NDArray[np.int64],
    starts: NDArray[np.int64],
    parents: NDArray[np.int64],
    scales: Array,
    depths: Array,
    sums: Array,
    log_missed: Array,
    remembered: Array,
    values: NDArray[np.float32],
    clades: NDArray[np.int32],
    pointers: NDArray[np.int64],
) -> None:
    """Fill `pointers`, and `values` and `clades` unless they are empty."""
    place = 0
    for i in range(starts.size - 1):
        total = 0.0
        for k in range(starts[i], starts[i + 1]):
            total += counts[k]
        for rung in range(depths.size):
            drawn = depths[rung] / total
            log_missed[rung] = math.log1p(-drawn if drawn < 0.999 else -0.999)
        for count in range(remembered.size):
            remembered[count] = 0.0
        for k in range(starts[i], starts[i + 1]):
            node = tips[k]
            sums[node] = counts[k]
            # The ancestors that come before the next tip do not hold it, so their sums are done.
            stop = tips[k + 1] if k + 1 < starts[i + 1] else parents.size
            while node < stop:
                reads, sums[node] = sums[node], 0.0
                sums[parents[node]] += reads
                if scales[node] > 0:
                    if values.size:
                        is_small = reads < remembered.size and reads == int(reads)
                        seen = remembered[int(reads)] if is_small else 0.0
                        if seen == 0:
                            for rung in range(depths.size):
                                exponent = reads * log_missed[rung]
                                seen += 1.0 if exponent < -20 else 1.0 - math.exp(exponent)
                            if is_small:
                                remembered[int(reads)] = seen
                        values[place], clades[place] = seen * scales[node], node
                    place += 1
                node = parents[node]
        pointers[i + 1] = place
