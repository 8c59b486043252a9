"""How blocks and weights are chosen."""
