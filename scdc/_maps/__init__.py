"""Maps from counts to coordinates: one file for each kind, listed in `kinds`."""
