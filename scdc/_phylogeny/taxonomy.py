"""The ranks in a table of features, and the tree that they make."""

import re

import numpy as np
import pandas as pd

from scdc._base.arrays import Indices
from scdc._base.messages import some_of
from scdc._phylogeny.tree import Tree

# The branch above a taxon: how much further 16S sequences diverge across the rank above than within
# it, after the thresholds of Yarza et al. 2014 for genus to phylum.
_BRANCHES = {
    "domain": 0.05,
    "kingdom": 0.05,
    "phylum": 0.05,
    "class": 0.035,
    "order": 0.035,
    "family": 0.045,
    "genus": 0.08,
    "species": 0.04,
    "strain": 0.005,
}
_TIP_BRANCH = 0.01
_BY_POSITION = list(_BRANCHES)[1:]
_LINEAGE_COLUMNS = ("taxonomy", "taxon", "lineage")
_PREFIX = re.compile(r"^(?:[a-z]{1,2}|D_\d+)?__")
_UNNAMED = re.compile(
    r"|na|nan|none|other|(?:unassigned|unclassified|unknown|uncultured|unidentified).*",
    re.IGNORECASE,
)


def ranks_of(var: pd.DataFrame) -> dict[str, pd.Categorical]:
    """Give each feature's taxon at each rank that has any, from the top down."""
    columns = {str(name).lower(): name for name in reversed(var.columns)}
    found = {rank: var[columns[rank]] for rank in _BRANCHES if rank in columns}
    lineage = next((columns[name] for name in _LINEAGE_COLUMNS if name in columns), None)
    if not found and lineage is not None:
        parts = var[lineage].astype(object).map(str).str.split(r"[;|]", expand=True, regex=True)
        found = {rank: parts[place] for rank, place in zip(_BY_POSITION, parts, strict=False)}
    tidy = {rank: _taxa(column) for rank, column in found.items()}
    return {rank: taxa for rank, taxa in tidy.items() if len(taxa.categories)}


def _taxa(column: pd.Series) -> pd.Categorical:
    codes, given = pd.factorize(column)
    names = [_PREFIX.sub("", str(name).strip()) for name in given]
    named = [None if _UNNAMED.fullmatch(name) else name for name in names]
    return pd.Categorical(np.array([*named, None], object)[codes])


def taxonomy_tree(var: pd.DataFrame) -> tuple[Tree, Indices]:
    """Hang each feature under its lowest named taxon. Give the tree and each feature's tip.

    Taxa of one name under different parents are different nodes.
    """
    ranks = ranks_of(var)
    if not ranks:
        raise ValueError(
            'phylogeny="taxonomy" needs columns of var such as "phylum" and "genus", or lineages '
            f'in "taxonomy", and var has {some_of(var.columns, 10)}. Add them, or pass a tree.'
        )
    codes = np.column_stack([taxa.codes for taxa in ranks.values()])
    order = np.lexsort(codes.T[::-1])
    codes = codes[order]
    # In this order a taxon ends where the next lineage differs, at its rank or above. Each feature
    # is followed by the taxa that end with it, from the lowest up, and the last by the root.
    ends = np.logical_or.accumulate(codes != np.roll(codes, -1, axis=0), axis=1)
    ends[-1] = True
    exists = np.column_stack([np.ones(len(codes), bool), ends[:, ::-1], np.zeros(len(codes), bool)])
    exists[-1, -1] = True
    n_nodes = int(exists.sum())
    numbers = np.where(exists, np.cumsum(exists).reshape(exists.shape) - 1, n_nodes)
    enclosing = np.minimum.accumulate(numbers[::-1])[::-1]
    parents = np.column_stack([enclosing[:, 1:], np.full(len(codes), n_nodes)])
    branches = np.where(codes >= 0, [_BRANCHES[rank] for rank in ranks], 0)[:, ::-1]
    lengths = np.column_stack([np.full(len(codes), _TIP_BRANCH), branches, np.zeros(len(codes))])
    return Tree(parents[exists], lengths[exists]), numbers[np.argsort(order), 0]
