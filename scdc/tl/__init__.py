"""Tools: each reads an AnnData and adds its results to it."""

from scdc.tl._cluster import dc_cluster
from scdc.tl._compress import dc_compress

__all__ = ["dc_cluster", "dc_compress"]
