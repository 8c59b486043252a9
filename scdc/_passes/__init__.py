"""Passes over a matrix, one tile at a time, whatever its storage."""
