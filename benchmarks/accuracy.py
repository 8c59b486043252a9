"""Accuracy on labelled cells, beside the usual pipelines of scanpy and scranpy.

    python benchmarks/accuracy.py [FOLDER]

FOLDER holds .h5ad files with raw counts and obs["label"].
"""

import argparse
import warnings
from functools import partial
from pathlib import Path

import sets
from comparison import by_set, compare, ours, warm_up
from peers import print_versions, scanpy_labels, scranpy_labels

METHODS = {
    "scdc": ours,
    "one round": partial(ours, refine=False),
    "scanpy": scanpy_labels,
    "scranpy": scranpy_labels,
    "the paper's blocks": partial(ours, blocks="variance"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=sets.LABELLED)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print_versions()
    warm_up(METHODS)
    results = compare(sets.single_cell(options.folder), METHODS, options.seeds)
    by_set(results, {"ARI": 3, "F1": 3})
    by_set(results, {"Found": 1, "Clusters": 1, "Seconds": 2})


if __name__ == "__main__":
    main()
