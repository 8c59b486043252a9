"""Our mixtures beside R's mclust and scikit-learn: agreement, then speed.

    python benchmarks/mixtures.py

The mclust columns need R: `apt-get install r-cran-mclust`. Without it they are left empty.
"""

import json
import shutil
import subprocess
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from common import DATA, extra_memory, print_table, seconds
from sklearn.mixture import GaussianMixture

import scdc

MCLUST = """
suppressMessages(library(mclust)); set.seed(1)
x <- as.matrix(read.table(commandArgs(TRUE)[1])); repeats <- as.integer(commandArgs(TRUE)[2])
invisible(Mclust(x[1:40, ], verbose = FALSE))
times <- numeric(repeats)
for (i in 1:repeats) times[i] <- system.time(fit <- Mclust(x, G = 1:9, verbose = FALSE))[3]
cat(median(times), fit$modelName, fit$G, sprintf("%.3f", fit$bic))
"""


def mixture(n: int, d: int, groups: int, spread: float, *, spherical: bool = False) -> np.ndarray:
    rng = np.random.default_rng(0)
    labels = rng.choice(groups, n, p=rng.dirichlet(np.full(groups, 4)))
    points = rng.normal(size=(n, d))
    for g in range(0 if spherical else groups):
        points[labels == g] = points[labels == g] @ (
            0.7 * np.eye(d) + 0.35 * rng.normal(size=(d, d))
        )
    return points + spread * rng.normal(size=(groups, d))[labels]


def mclust(points: np.ndarray, repeats: int) -> list[str]:
    if shutil.which("Rscript") is None:
        return []
    with tempfile.TemporaryDirectory() as folder:
        script, table = Path(folder, "fit.R"), Path(folder, "x.txt")
        script.write_text(MCLUST)
        np.savetxt(table, points, fmt="%.17g")
        return subprocess.run(
            ["Rscript", script, table, str(repeats)], capture_output=True, text=True
        ).stdout.split()


def agreement() -> None:
    cells, rows = Counter(), []
    for path in sorted((DATA / "reference" / "mclust").glob("*.json")):
        case = json.loads(path.read_text())
        points = np.array(case["X"], float).reshape(len(case["X"]), -1)
        ours = scdc.ModelBasedClustering(case["n_clusters"], models=case["models"]).fit(points)
        theirs = np.array(case["bic"], float).ravel()
        for model, mine, other in zip(
            ours.selection_["model"], ours.selection_["score"], theirs, strict=True
        ):
            if np.isnan(other):
                kind = None if np.isnan(mine) else "fitted only by scdc"
            else:
                gap = mine - other
                kind = (
                    "singular in scdc"
                    if np.isnan(gap)
                    else "agree"
                    if abs(gap) <= 0.1
                    else "better"
                    if gap > 0
                    else "worse"
                )
            cells[kind, model] += 1
        best = case["best"]
        if (ours.model_, ours.n_clusters_) != (best["model"], best["n_clusters"]) or abs(
            ours.bic_ - best["bic"]
        ) > 0.05:
            peer = scdc.ModelBasedClustering(best["n_clusters"], models=best["model"]).fit(points)
            rows += [
                [
                    path.stem,
                    who,
                    fit.model_,
                    np.bincount(fit.labels_),
                    f"{fit.bic_:.2f}",
                    f"{np.linalg.cond(fit.covariances_).max():.0f}",
                ]
                for who, fit in (("mclust", peer), ("scdc", ours))
            ]
    print_table(["Case", "Winner of", "Model", "Sizes", "BIC", "Worst condition number"], rows)
    kinds = {
        kind: {m: n for (k, m), n in cells.items() if k == kind}
        for kind in ("agree", "better", "worse", "singular in scdc", "fitted only by scdc")
    }
    fitted = sum(sum(models.values()) for models in list(kinds.values())[:4])
    print_table(
        ["Cells", "Count", f"Share of mclust's {fitted}", "Models"],
        (
            [
                kind,
                n := sum(models.values()),
                f"{n / fitted:.1%}",
                "" if kind == "agree" else models,
            ]
            for kind, models in kinds.items()
        ),
    )


def full_search() -> None:
    gut = scdc.DataCompression(5).fit_transform(scdc.datasets.schnorr().X)
    sets = {"Schnorr, 43": gut}
    for n in 2000, 20_000:
        sets[f"4 groups apart, {n:,}"] = mixture(n, 5, 4, 2)
        sets[f"5 spheres overlapping, {n:,}"] = mixture(n, 5, 5, 1, spherical=True)
    rows = []
    ours = scdc.ModelBasedClustering(range(1, 10))
    for name, points in sets.items():
        mine = seconds(lambda points=points: ours.fit(points), 3)
        row = [name, f"{mine:.3f} s", f"{ours.model_} {ours.n_clusters_}"]
        if peer := mclust(points, 9 if len(points) < 100 else 1):
            row += [
                f"{float(peer[0]):.3f} s",
                " ".join(peer[1:3]),
                f"{float(peer[0]) / mine:.1f}",
                f"{ours.bic_ - float(peer[3]):+.1f}",
            ]
        rows.append(row)
    points, taken = mixture(1_000_000, 5, 4, 2), []
    memory = extra_memory(lambda: taken.append(seconds(lambda: ours.fit(points), 1, warm=False)))
    rows.append(
        [
            "4 groups apart, 1,000,000",
            f"{taken[0]:.1f} s, {memory / 1e6:.0f} MB",
            f"{ours.model_} {ours.n_clusters_}",
        ]
    )
    header = [
        "Data, n",
        "scdc",
        "Winner",
        "mclust",
        "Winner",
        "Times faster",
        "BIC, ours less theirs",
    ]
    print_table(header, (row + [""] * (len(header) - len(row)) for row in rows))


def one_model() -> None:
    rows = []
    for n in 5000, 100_000:
        for name, spread in ("apart", 3), ("overlapping", 0.5):
            points = mixture(n, 20, 7, spread, spherical=True)
            fits = (
                scdc.ModelBasedClustering(7, models="EEE"),
                GaussianMixture(7, covariance_type="tied", random_state=0),
            )
            mine, theirs = (
                seconds(lambda fit=fit, points=points: fit.fit(points), 3) for fit in fits
            )
            rows.append(
                [
                    f"{name}, {n:,}",
                    f"{mine:.3f} s",
                    f"{theirs:.3f} s",
                    f"{theirs / mine:.1f}",
                    f"{fits[0].bic_ + fits[1].bic(points):+.0f}",
                ]
            )
    print_table(
        ["Groups, n", "scdc", "scikit-learn", "Times faster", "BIC, ours less theirs"], rows
    )


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "The best number of clusters")
    agreement()
    full_search()
    one_model()
