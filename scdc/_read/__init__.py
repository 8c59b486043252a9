"""Count tables and their metadata, from files to AnnData."""

from scdc._read.api import read
from scdc._read.detect import detect_format
from scdc._read.join import join_metadata
from scdc._read.metadata import read_metadata

__all__ = ["detect_format", "join_metadata", "read", "read_metadata"]
