"""Predicting a reference's annotations for new rows, and noticing rows that fit none."""
