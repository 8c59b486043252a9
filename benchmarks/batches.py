"""Batch correction beside scanpy with Harmony and scranpy with its mutual neighbours.

python benchmarks/batches.py [real] [atlas]
"""

import sys
import warnings
from functools import partial

import sets
from comparison import by_set, compare, in_full, ours, titled, warm_up
from peers import print_versions, scanpy_labels, scranpy_labels

METHODS = {
    "scdc": partial(ours, batch_key="batch"),
    "without `batch_key`": ours,
    "scanpy, Harmony": partial(scanpy_labels, batch_key="batch"),
    "scranpy, MNN": partial(scranpy_labels, batch_key="batch"),
}


def real() -> None:
    batched = (each for each in sets.single_cell() if "batch" in each[1].obs)
    by_set(compare(batched, METHODS, 2), {"ARI": 3, "Seconds": 1})


def atlas() -> None:
    in_full(compare([titled("atlas, 6 batches", sets.atlas(60_000, 1, 6))], METHODS, 1))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_versions("harmonypy")
    warm_up(METHODS)
    parts = {part.__name__: part for part in (real, atlas)}
    for name in sys.argv[1:] or parts:
        parts[name]()
