"""The first run of `scdc cluster`, with an empty Numba cache, beside the next.

It measures the `scdc` that is installed, so install it first: `pip install .`
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import DATA, print_table


def first_and_next(file: Path, blocks: str) -> list[str]:
    times, messages = [], []
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "scdc", "cluster", str(file), "--blocks", blocks]
        for run in range(2):
            start = time.perf_counter()
            done = subprocess.run(
                [*command, "-o", f"{run}.h5ad"],
                cwd=folder,
                env=os.environ | {"NUMBA_CACHE_DIR": str(Path(folder) / "numba")},
                capture_output=True,
                text=True,
                check=True,
            )
            times.append(time.perf_counter() - start)
            messages.append(done.stderr)
    compiled = "yes" if "Compiling" in messages[0] else "no"
    return [blocks, *(f"{each:.1f} s" for each in times), f"{times[0] / times[1]:.1f}", compiled]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, default=DATA / "labelled" / "pbmc3k.h5ad")
    file = parser.parse_args().file.resolve()
    print_table(
        ["Blocks", "First run", "Next run", "Ratio", "Compiled anything"],
        (first_and_next(file, blocks) for blocks in ("variance", "modules")),
    )


if __name__ == "__main__":
    main()
