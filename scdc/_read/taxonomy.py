"""Lineages, split into one column for each rank."""

import re

import pandas as pd

from scdc._base.messages import warn
from scdc._read.errors import quoted
from scdc._read.vocabulary import LINEAGE_HEADERS, MISSING, RANKS, is_numbered_rank, key, rank_named

RANK_OF_PREFIX = dict(zip("dkpcofgst", RANKS, strict=True)) | {"sk": "domain"}
_BY_POSITION = RANKS[1:]
# Greengenes and GTDB write p__, SINTAX p:, and SILVA before release 138 D_1__.
_PREFIX = re.compile(r"(?:(sk|[a-z])(?:__|:)|D_(\d+)__)(.*)", re.IGNORECASE | re.DOTALL)
_SEPARATOR = re.compile(r"[;|]|,(?=\s*['\"]?[a-z](?:__|:))")
_START = re.compile(
    r"(sk|[dkr]|D_0)__|(Root|Bacteria|Archaea|Eukaryota)(\(\d+\))?[;|]"
    r"|[dk]_((Bacteria|Archaea|Eukaryota|Viruses)$|[^|;]+[|;]\s*[a-z]_)"
)
_LINEAGE_HEADER = re.compile("taxonomy|lineage|classification")
_CONFIDENCE = re.compile(r"\([\d.]+\)$")
_UNNAMED = MISSING | {"__", "unassigned", "unclassified", "unknown", "other", "no blast hit"}


def is_lineage(text: str) -> bool:
    return bool(_START.match(text))


def split_lineage(lineage: str) -> dict[str, str]:
    """Give the name at each rank that a lineage fills."""
    names = {}
    for position, part in enumerate(_parts(lineage)):
        letter, level, name = m.groups() if (m := _PREFIX.match(part)) else (None, None, part)
        position = int(level) if level else position
        by_position = _BY_POSITION[position] if position < len(_BY_POSITION) else None
        rank = RANK_OF_PREFIX.get(letter.lower()) if letter else by_position
        name = _CONFIDENCE.sub("", name).strip(' "')
        if rank and name.lower() not in _UNNAMED:
            names[rank] = name
    return names


def _parts(lineage: str) -> list[str]:
    if lineage.startswith(("['", '["')):  # A Python list, as some exports from BIOM leave it.
        lineage = re.sub(r"['\"], u?['\"]", ";", lineage[2:-2])
    if re.match("[dk]_[^_]", lineage):  # Bracken's scripts write one underscore.
        lineage = re.sub(r"(^|[|;]\s*)([a-z])_(?!_)", r"\1\2__", lineage)
    parts = [part.strip() for part in _SEPARATOR.split(lineage.strip().rstrip(";"))]
    return parts[1:] if _CONFIDENCE.sub("", parts[0]).lower() == "root" else parts


def with_ranks(features: pd.DataFrame) -> pd.DataFrame:
    """Add lower-case rank columns, from a lineage column, from rank columns or from the ids."""
    features = features.rename(columns=_rank_columns(features))
    features = features.loc[:, ~(features.columns.duplicated() & features.columns.isin(RANKS))]
    features = features.assign(
        **{rank: features[rank].map(_bare_name) for rank in RANKS if rank in features}
    )
    lineages = _lineages(features)
    split = {lineage: split_lineage(lineage) for lineage in set(lineages)}
    for lineage in sorted(split):
        parts = _parts(lineage)
        if len(parts) > len(_BY_POSITION) and not _PREFIX.match(parts[0]):
            warn(
                f"Lineages such as {quoted(lineage)} have more than {len(_BY_POSITION)} levels "
                "and no rank prefixes. They are read as kingdom, phylum, class, ...: check that."
            )
            break
    for rank in RANKS:
        if rank not in features and any(rank in names for names in split.values()):
            features[rank] = [split[lineage].get(rank) for lineage in lineages]
    return features


def _rank_columns(features: pd.DataFrame) -> dict[str, str]:
    """Give the new name of each column of taxonomy. Of two for one rank, the plainer is taken."""
    renamed = {name: key(name) for name in features if key(name) in (*RANKS, "taxonomy")}
    for name, column in features.items():
        rank = rank_named(name)
        if rank and rank not in renamed.values() and column.dtype.kind == "O":
            renamed[name] = rank
    return renamed


def _lineages(features: pd.DataFrame) -> list[str]:
    numbered = list(filter(is_numbered_rank, features))
    if len(numbered) > 1:
        rows = features[numbered].itertuples(index=False)
        return [";".join(cell if isinstance(cell, str) else "" for cell in row) for row in rows]
    for name, column in features.items():
        texts = [text if isinstance(text, str) else "" for text in column]
        is_named = key(name) in LINEAGE_HEADERS or _LINEAGE_HEADER.search(key(name))
        if is_named and any(";" in t or is_lineage(t) for t in texts):
            return texts
        if key(name) == "taxonomy" or 2 * sum(map(is_lineage, texts)) > len(texts):
            return texts
    ids = list(features.index)
    return ids if 2 * sum(map(is_lineage, ids)) >= len(ids) else []


def _bare_name(cell: object) -> str | None:
    if pd.isna(cell):
        return None
    return next(iter(split_lineage(str(cell)).values()), None)
