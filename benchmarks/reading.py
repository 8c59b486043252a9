"""Reading a large, sparse text table, against pandas.read_csv.

Run `python benchmarks/reading.py`. The largest table takes 2 GB in the temporary folder.
`--small` checks the script in a few seconds, and its figures mean nothing.
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import extra_memory, print_table, seconds

from scdc._read import read

FILLED_SHARE = 0.02


def write_table(path: Path, corner: str, n_rows: int, n_columns: int) -> int:
    """Write counts that are 98% zeros, and give their sum."""
    rng = np.random.default_rng(0)
    total = 0
    with path.open("w", encoding="ascii") as file:
        file.write("\t".join([corner, *(f"c{n}" for n in range(n_columns))]) + "\n")
        for row in range(n_rows):
            cells = ["0"] * n_columns
            filled = rng.choice(n_columns, rng.binomial(n_columns, FILLED_SHARE), replace=False)
            counts = rng.geometric(0.05, len(filled))
            for column, count in zip(filled.tolist(), counts.tolist(), strict=True):
                cells[column] = str(count)
            total += int(counts.sum())
            file.write(f"r{row}\t" + "\t".join(cells) + "\n")
    return total


def compare(path: Path, corner: str, n_rows: int, n_columns: int) -> list[str]:
    ours, theirs = partial(read, path), partial(pd.read_csv, path, sep="\t", index_col=0)
    total = write_table(path, corner, n_rows, n_columns)
    if ours().X.sum() != total:
        raise SystemExit("The table was misread.")
    time, pandas_time = seconds(ours, 3, warm=False), seconds(theirs, 1, warm=False)
    memory, pandas_memory = extra_memory(ours), extra_memory(theirs)
    write_table(path, corner, 10 * n_rows, n_columns)
    longer_time = seconds(ours, 3, warm=False)
    return [
        f"{time:.2f} s",
        f"{pandas_time:.2f} s",
        f"{pandas_time / time:.1f}×",
        f"{memory / 1e6:.0f} MB",
        f"{pandas_memory / 1e6:.0f} MB",
        f"{memory / max(pandas_memory, 1):.0%}",
        f"{longer_time / time:.1f}×",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true", help="use 200 samples by 3,000 features")
    n_samples, n_features = (200, 3_000) if parser.parse_args().small else (2_000, 50_000)
    layouts = {
        "features": ("#OTU ID", n_features, n_samples),
        "samples": ("sample", n_samples, n_features),
    }
    print(f"{n_samples:,} samples by {n_features:,} features, {1 - FILLED_SHARE:.0%} zeros")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.tsv"
        print_table(
            [
                "Rows",
                "scdc.read",
                "pandas",
                "Speed-up",
                "scdc.read memory",
                "pandas memory",
                "Share",
                "Time for 10× the rows",
            ],
            ([rows, *compare(path, *layout)] for rows, layout in layouts.items()),
        )


if __name__ == "__main__":
    main()
