"""Clustering of plain arrays."""
