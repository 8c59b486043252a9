"""Learning a table of weights from a sample of rows."""
