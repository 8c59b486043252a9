"""Our keys in an AnnData: their names, reading and writing them, and format versions."""
