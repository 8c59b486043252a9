"""Results as DataFrames."""

from scdc.get._blocks import blocks
from scdc.get._cooccurrence import cooccurrence
from scdc.get._separation import separation

__all__ = ["blocks", "cooccurrence", "separation"]
