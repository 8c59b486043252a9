"""Trees that relate the variables."""

from scdc._phylogeny.sources import newick_text

__all__ = ["newick_text"]
