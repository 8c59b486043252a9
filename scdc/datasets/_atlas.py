"""A generated tissue atlas with a known answer."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from scdc._base.arrays import Array, Table
from scdc._base.checks import Seed, resolve_seed, whole_number

# A class shifts 700 of the 60% of genes that are common enough to be seen.
_FEWEST_GENES = 1200
_BATCH_STRENGTH = 0.3
_CELLS_AT_ONCE = 2000


def atlas(
    n_cells: int = 5000,
    *,
    n_batches: int = 1,
    n_genes: int = 12_000,
    depth: int = 2500,
    n_classes: int = 8,
    random_state: Seed = 0,
    rng: Seed = None,
) -> AnnData:
    """Generate cells of known classes, subclasses and types, down to very rare ones.

    A class has about 14 types, and a type differs from its siblings in a few dozen genes. Each
    cell also has its own depth, a continuous state, overdispersion and ambient counts. The rarest
    types are 1 cell in 4,000, so finding them takes about 100,000 cells.

    Parameters
    ----------
    n_cells
        The number of cells, rounded down to a multiple of `n_batches`.
    n_batches
        Of several batches, each scales every gene, adds a smaller effect that differs by class,
        and lacks some types altogether.
    n_genes
        The number of genes: 1,200 or more.
    depth
        The median count of a cell.
    n_classes
        The number of classes.
    random_state, rng
        Two names for the seed.

    Returns
    -------
    Sparse counts. `obs` has `class`, `subclass`, `label` (the type) and, with several batches,
    `batch`.

    Examples
    --------
    >>> adata = scdc.datasets.atlas(300, n_batches=2, n_genes=2000)
    >>> adata.shape, list(adata.obs)
    ((300, 2000), ['class', 'subclass', 'label', 'batch'])
    """
    whole_number("n_cells", n_cells, least=whole_number("n_batches", n_batches))
    whole_number("n_genes", n_genes, least=_FEWEST_GENES)
    whole_number("depth", depth)
    whole_number("n_classes", n_classes)
    generator = np.random.default_rng(resolve_seed(random_state, rng))
    tissue = _Tissue.drawn(n_genes, n_classes, generator)
    strength = _BATCH_STRENGTH * (n_batches > 1)
    parts, rows = [], []
    for b in range(n_batches):
        for kind, counts in tissue.batch(n_cells // n_batches, depth, strength, generator):
            parts.append(counts)
            rows += [(*tissue.names[kind], f"b{b}")] * counts.shape[0]
    order = generator.permutation(len(rows))
    obs = pd.DataFrame(rows, columns=["class", "subclass", "label", "batch"], dtype="category")
    obs = obs.iloc[order, : 3 + (n_batches > 1)].set_axis([f"cell{i}" for i in range(len(rows))])
    var = pd.DataFrame(index=[f"gene{j}" for j in range(n_genes)])
    return AnnData(sparse.vstack(parts, "csr")[order], obs=obs, var=var)


@dataclass(frozen=True)
class _Tissue:
    """Each type's log profile, class, names and share, and each class's directions of state."""

    profiles: list[Array]
    classes: list[int]
    names: list[tuple[str, str, str]]
    shares: Array
    states: list[Table]
    ambient: Table

    @classmethod
    def drawn(cls, n_genes: int, n_classes: int, rng: np.random.Generator) -> Self:
        base = rng.normal(0, 1.7, n_genes)
        visible = np.flatnonzero(base > np.quantile(base, 0.4))

        def shift(n: int, size: float) -> Array:
            effect = np.zeros(n_genes)
            genes = rng.choice(visible, n, replace=False)
            effect[genes] = rng.gamma(3, size / 3, n) * rng.choice([1, -1], n, p=[0.7, 0.3])
            return effect.clip(-4, 4)

        profiles, classes, names = [], [], []
        for c in range(n_classes):
            of_class = base + shift(700, 1.2)
            for s in range(rng.integers(2, 7)):
                of_subclass = of_class + shift(180, 1.1)
                for t in range(rng.integers(1, 7)):
                    profiles.append(of_subclass + shift(int(rng.integers(40, 90)), 1.1))
                    classes.append(c)
                    names.append((f"c{c}", f"c{c}.{s}", f"c{c}.{s}.{t}"))
        states = [
            np.array([shift(150, 0.25) for _ in range(3)], np.float32) for _ in range(n_classes)
        ]
        shares = np.exp(rng.normal(0, 1.6, len(names)))
        shares = np.maximum(shares / shares.sum(), 2.5e-4)
        ambient = shares @ np.exp(profiles)
        ambient = (ambient / ambient.sum()).astype(np.float32)
        return cls(profiles, classes, names, shares, states, ambient)

    def batch(
        self, n_cells: int, depth: int, strength: float, rng: np.random.Generator
    ) -> list[tuple[int, Any]]:
        """Draw one batch, as pairs of a type and the counts of some of its cells."""
        n_types, n_genes = len(self.names), len(self.ambient)
        of_batch = rng.normal(0, strength, n_genes)
        by_class = rng.normal(0, strength / 3, (len(self.states), n_genes))
        shares = self.shares * np.exp(rng.normal(0, 2 * strength, n_types))
        is_present = rng.random(n_types) >= strength / 2
        if is_present.any():
            shares *= is_present
        reads = depth * np.exp(rng.normal(0, strength))
        parts = []
        for kind, count in enumerate(rng.multinomial(n_cells, shares / shares.sum())):
            c = self.classes[kind]
            profile = (self.profiles[kind] + of_batch + by_class[c]).astype(np.float32)
            for start in range(0, count, _CELLS_AT_ONCE):
                n = min(_CELLS_AT_ONCE, count - start)
                rates = np.exp(profile + rng.standard_normal((n, 3), np.float32) @ self.states[c])
                rates = 0.97 * rates / rates.sum(axis=1, keepdims=True) + 0.03 * self.ambient
                totals = rng.lognormal(np.log(reads), 0.45, n).astype(int)
                parts.append((kind, _counts(rates, totals, rng)))
        return parts


def _counts(rates: Table, totals: Any, rng: np.random.Generator) -> Any:
    """Draw bursts of one or more molecules, which makes the counts overdispersed."""
    bursts = np.maximum(totals / 1.25, 1).astype(int)
    genes = np.concatenate(
        [
            np.searchsorted(edges, np.sort(rng.random(n)) * edges[-1])
            for edges, n in zip(np.cumsum(rates, axis=1, dtype=np.float64), bursts, strict=True)
        ]
    )
    sizes = rng.geometric(0.8, len(genes)).astype(np.float32)
    counts = sparse.csr_matrix((sizes, genes, np.r_[0, np.cumsum(bursts)]), shape=rates.shape)
    counts.sum_duplicates()
    return counts
