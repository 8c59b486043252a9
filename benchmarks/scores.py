"""How well clusters match known types."""

from typing import Any

import pandas as pd
from sklearn.metrics import adjusted_rand_score

FOUND = 0.75


def best_f1(truth: Any, clusters: Any) -> pd.Series:
    """Give each type's F1 with the cluster that matches it best."""
    table = pd.crosstab(pd.Series(truth).to_numpy(), pd.Series(clusters).to_numpy())
    sizes = table.sum(axis=1).to_numpy()[:, None] + table.sum(axis=0).to_numpy()
    return (2 * table / sizes).max(axis=1)


def scores(truth: Any, clusters: Any) -> dict[str, float]:
    f1 = best_f1(truth, clusters)
    return {
        "ARI": adjusted_rand_score(truth, clusters),
        "F1": f1.mean(),
        "Found": (f1 >= FOUND).sum(),
        "Clusters": len(set(clusters)),
    }
