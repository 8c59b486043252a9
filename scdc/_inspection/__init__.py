"""Working out what a matrix is, before any map is fitted or applied.

`inspection.inspect` surveys a matrix and gives a `reading.RowReading`, which turns any batch of
its rows into counts. The other files each weigh one kind of evidence.
"""
