"""Reading an uncompressed HDF5 vector straight from its file.

h5py lets one thread read at a time. Plain reads at known offsets let every thread read at once.
"""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray


def direct(dataset: Any) -> Any:
    """Give a faster stand-in for a stored vector where that is safe, and else the vector itself."""
    if not (type(dataset).__module__.startswith("h5py") and hasattr(os, "preadv") and dataset.size):
        return dataset
    file, plan = dataset.file, dataset.id.get_create_plist()
    is_plain = file.mode == "r" and file.driver == "sec2" and not file.userblock_size
    if not is_plain or plan.get_nfilters() or plan.get_external_count() or dataset.is_virtual:
        return dataset
    if dataset.chunks is None:
        offset = dataset.id.get_offset()
        return dataset if offset is None else _Runs(dataset, np.array([0]), np.array([offset]))
    if not hasattr(dataset.id, "chunk_iter"):
        return dataset

    chunks: list[tuple[int, int]] = []
    dataset.id.chunk_iter(lambda chunk: chunks.append((chunk.chunk_offset[0], chunk.byte_offset)))
    if len(chunks) != -(-dataset.size // dataset.chunks[0]):
        return dataset
    starts, offsets = np.array(sorted(chunks)).T
    # Chunks that follow one another in the file are read as one.
    breaks = np.append(True, np.diff(offsets) != np.diff(starts) * dataset.dtype.itemsize)
    return _Runs(dataset, starts[breaks], offsets[breaks])


class _Runs:
    """A vector whose values from `starts[k]` on lie in the file from byte `offsets[k]` on."""

    def __init__(self, dataset: Any, starts: NDArray[Any], offsets: NDArray[Any]) -> None:
        self.shape, self.dtype = dataset.shape, dataset.dtype
        # The dataset keeps the file, and so its descriptor, open.
        self._dataset, self._descriptor = dataset, dataset.file.id.get_vfd_handle()
        self._starts, self._offsets = np.append(starts, dataset.size), offsets

    def __getitem__(self, span: slice) -> NDArray[Any]:
        values = np.empty(span.stop - span.start, self.dtype)
        target, size = values.view(np.uint8).data, self.dtype.itemsize
        run = int(np.searchsorted(self._starts, span.start, side="right")) - 1
        position = span.start * size
        while position < span.stop * size:
            run_start, run_stop = (int(start) * size for start in self._starts[run : run + 2])
            part = target[position - span.start * size : run_stop - span.start * size]
            count = os.preadv(
                self._descriptor, [part], int(self._offsets[run]) + position - run_start
            )
            if count == 0:
                raise OSError("the file ends early")
            position += count
            run += position == run_stop
        return values
