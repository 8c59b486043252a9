"""One small table, and ways to save and compare it."""

import io

import openpyxl

ROWS = [
    ["#OTU ID", "gut", "skin", "café"],
    ["a", 1200, 0, 3],
    ["b", 4, 15000, 6],
    ["c", 0, 8, 9],
]
CLEAN = (["gut", "skin", "café"], ["a", "b", "c"], [[1200, 4, 0], [0, 15000, 8], [3, 6, 9]])


def text(rows=ROWS, separator="\t", end="\n"):
    return "".join(separator.join(map(str, row)) + end for row in rows)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def content(adata):
    return list(adata.obs_names), list(adata.var_names), adata.X.toarray().tolist()
