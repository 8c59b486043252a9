"""Estimating and removing the differences between batches. It works on plain arrays."""
