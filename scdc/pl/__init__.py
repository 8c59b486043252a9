"""Plots. Each takes `ax`, `show` and `return_fig`, and shares its colours with scanpy."""

from scdc.pl._blocks import blocks
from scdc.pl._cooccurrence import cooccurrence
from scdc.pl._crosstab import crosstab
from scdc.pl._embedding import embedding
from scdc.pl._ensemble import ensemble
from scdc.pl._markers import markers
from scdc.pl._profiles import profiles
from scdc.pl._selection import selection
from scdc.pl._tree import tree

__all__ = [
    "blocks",
    "cooccurrence",
    "crosstab",
    "embedding",
    "ensemble",
    "markers",
    "profiles",
    "selection",
    "tree",
]
