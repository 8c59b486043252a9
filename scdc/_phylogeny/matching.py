"""From the `phylogeny` argument to a tree whose tips are the table's features."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from scdc._base.arrays import Array, Indices, Mask
from scdc._base.messages import some_of, warn
from scdc._phylogeny.newick import parse_newick
from scdc._phylogeny.sources import looks_like_newick, newick_text
from scdc._phylogeny.taxonomy import taxonomy_tree
from scdc._phylogeny.tree import Tree

_TAXONOMY = "taxonomy"
_LONE_TIP = 0.1


@dataclass(frozen=True)
class Match:
    """A whole tree, each feature's tip in it (−1 for none), and a short word on its origin."""

    tree: Tree
    tips: Indices
    origin: str
    tip_names: list[str]

    def pruned(self, var_names: pd.Index, wanted: Mask, reads: Array) -> tuple[Tree, Indices]:
        """Keep the `wanted` features' tips, and report those that have none."""
        used, lacking = wanted & (self.tips >= 0), wanted & (self.tips < 0)
        lost = reads[lacking].sum() / (reads[wanted].sum() or 1)
        # A tree of the abundant features alone is still a tree of the community.
        if lacking.any() and (used.sum() < 2 or (lacking.sum() > used.sum() and lost > 0.5)):
            raise ValueError(
                f"Only {used.sum():,} of the {wanted.sum():,} features are tips of the phylogeny. "
                f"The table has {some_of(var_names[lacking], 3)}; the tree has "
                f"{some_of(self.tip_names, 3)}. Give both the same kind of id."
            )
        if lacking.any():
            warn(
                f"{lacking.sum():,} of the {wanted.sum():,} features, with {lost:.1%} of the "
                f"counts, are not in the phylogeny and are left out: {some_of(var_names[lacking])}."
            )
        tips = np.full(len(used), -1, np.intp)
        given = self.tree.lengths
        known = replace(self.tree, lengths=np.where(np.isfinite(given), given, 0).clip(0))
        tree, tips[used] = known.pruned(self.tips[used])
        if not tree.lengths.any() or np.isnan(given[:-1]).mean() > 0.5:
            warn("The phylogeny has no branch lengths, so they are guessed from the clades' sizes.")
            tree = replace(tree, lengths=_lengths_by_size(tree, tips[used]))
        return tree, tips


def match_phylogeny(phylogeny: Any, var: pd.DataFrame, uns: Mapping[str, Any]) -> Match:
    is_text = isinstance(phylogeny, str)
    stored = uns.get(phylogeny) if is_text else None
    if is_text and phylogeny == _TAXONOMY and not isinstance(stored, str):
        return Match(*taxonomy_tree(var), _TAXONOMY, [])
    if stored is not None and not (isinstance(stored, str) and looks_like_newick(stored)):
        raise ValueError(
            f"uns[{phylogeny!r}] is not Newick text. Store the tree there as a string."
        )
    try:
        text = newick_text(phylogeny) if stored is None else stored
    except FileNotFoundError as error:
        raise FileNotFoundError(
            f'{error} Or pass "taxonomy", or a key of uns, which has {some_of(uns)}.'
        ) from None
    tree, names = parse_newick(text.lstrip("\ufeff"))
    origin = os.fspath(phylogeny)
    origin = "Newick text" if looks_like_newick(origin) else origin
    return Match(tree, _tips_named(var.index, names), origin, list(names.values()))


def _tips_named(var_names: pd.Index, names: dict[int, str]) -> Indices:
    """Match exactly, or else with blanks as underscores, which Newick's writers exchange."""
    wanted = [str(name) for name in var_names.tolist()]
    exact = {name: node for node, name in names.items()}
    if len(exact) < len(names):
        repeated = {name for node, name in names.items() if exact[name] != node} & set(wanted)
        if repeated:
            raise ValueError(
                f"Tips of the phylogeny have the same name: {some_of(sorted(repeated))}. "
                "Keep one tip for each feature."
            )
    tips = np.array([exact.get(name, -1) for name in wanted], np.intp)
    if (tips < 0).any():
        loose = {_loosely(name): node for name, node in exact.items()}
        tips[tips < 0] = [loose.get(_loosely(wanted[j]), -1) for j in np.flatnonzero(tips < 0)]
    return tips


def _loosely(name: str) -> str:
    return name.strip(" '\"").replace(" ", "_")


def _lengths_by_size(tree: Tree, tips: Indices) -> Array:
    """Give a branch the number of tips on the smaller side of its fork.

    A fork between two large clades is likely an old one, and one that sheds a single tip is not.
    """
    sizes = tree.count(tips)
    others = np.append(sizes, sizes[-1])[tree.parents] - sizes
    return np.asarray(np.maximum(np.minimum(sizes, others) - 1 + _LONE_TIP, 0))
