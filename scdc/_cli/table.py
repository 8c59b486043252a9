"""Writing results as a table with one row per observation."""

import csv
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scdc._base.messages import some_of, warn

# What a spreadsheet would run as a formula. A "#" would make the row a comment in QIIME 2.
_NOT_PLAIN = re.compile(r"\s*[=+\-@]|[\t\r\n]")
_QIIME_COMMENT = re.compile(r"\s*#")


def write_table(adata: Any, path: Path, with_ensemble: bool) -> None:
    """Write .csv, or .tsv that is also valid QIIME 2 metadata."""
    is_qiime = path.suffix.lower() == ".tsv"
    ids = [str(name) for name in adata.obs_names]
    guarded = [
        f"'{name}" if _NOT_PLAIN.match(name) or (is_qiime and _QIIME_COMMENT.match(name)) else name
        for name in ids
    ]
    if guarded != ids:
        changed = [name for name, new in zip(ids, guarded, strict=True) if name != new]
        warn(
            f"{len(changed)} ids are written with a leading apostrophe, to stay text: "
            f"{some_of(changed)}."
        )

    obs = adata.obs
    table = pd.DataFrame(
        {
            "id": guarded,
            "cluster": obs["dc_cluster"].array,
            "uncertainty": np.asarray(obs.get("dc_cluster_uncertainty", np.full(len(ids), np.nan))),
        }
    )
    coordinates = adata.obsm["X_dc"]
    table = table.join(
        pd.DataFrame(
            coordinates, columns=[f"dc_{s}" for s in range(coordinates.shape[1])], copy=False
        )
    )
    if with_ensemble:
        table["consensus"], table["stability"] = (
            obs["dc_ensemble"].array,
            obs["dc_ensemble_stability"].array,
        )
    levels = adata.obsm["dc_cluster_tree"] if "refine" in adata.uns["dc_cluster"]["params"] else {}
    for name in levels:
        table[name] = levels[name].array

    separator = "\t" if is_qiime else ","
    # Excel needs the byte-order mark to read a .csv as UTF-8.
    encoding = "utf-8" if is_qiime or all(map(str.isascii, ids)) else "utf-8-sig"
    # Where a spreadsheet splits on another separator, the rest of an id could become a formula.
    needs_quotes = any(re.search(r"[;,\t\r\n]\s*[=+\-@]|\r", name) for name in ids)
    with path.open("w", encoding=encoding, newline="") as file:
        file.write(separator.join(table.columns) + "\n")
        if is_qiime:
            # Without this row, QIIME 2 would take the clusters for numbers.
            kinds = [
                "categorical" if name in ("cluster", "consensus", *levels) else "numeric"
                for name in table.columns[1:]
            ]
            file.write(separator.join(["#q2:types", *kinds]) + "\n")
        quoting = csv.QUOTE_NONNUMERIC if needs_quotes else csv.QUOTE_MINIMAL
        table.to_csv(
            file, sep=separator, header=False, index=False, lineterminator="\n", quoting=quoting
        )
