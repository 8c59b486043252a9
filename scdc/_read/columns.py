"""Annotation columns in a form that .h5ad and Zarr can store."""

import pandas as pd

from scdc._base.messages import some_of, warn


def storable(frame: pd.DataFrame) -> pd.DataFrame:
    """Copy a frame, with legal and distinct column names and one type in each column."""
    columns: dict[str, object] = {}
    renamed = []
    for position, given in enumerate(map(str, frame.columns)):
        name = stem = given.replace("/", "_")
        if name in ("", ".", "_index"):
            name = stem = f"column_{position + 1}"
        copies = 0
        while name in columns:
            copies += 1
            name = f"{stem}-{copies}"
        if name != given:
            renamed.append(f"{given} -> {name}")
        columns[name] = _one_type(frame.iloc[:, position]).array
    if renamed:
        warn(f"Column names that repeat or that .h5ad cannot hold are changed: {some_of(renamed)}.")
    return pd.DataFrame(columns or None, index=frame.index.rename(None))


def _one_type(column: pd.Series) -> pd.Series:
    if column.isna().all():
        return pd.Series(float("nan"), index=column.index)
    if isinstance(column.dtype, pd.CategoricalDtype):
        if column.cat.categories.inferred_type in ("string", "integer", "floating", "boolean"):
            return column
        column = column.astype(object)
    kind = pd.api.types.infer_dtype(column, skipna=True)
    if kind == "boolean":
        return column.astype("boolean" if column.hasnans else bool)
    if kind in ("integer", "floating", "mixed-integer-float"):
        if column.dtype.kind == "O" or column.hasnans or str(column.dtype).startswith("Float"):
            return column.astype("Float64").astype(float)
        return column
    return column.astype(object).map(str, na_action="ignore").astype("category")
