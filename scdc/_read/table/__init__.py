"""Tables of cells, in delimited text or in a workbook."""
