"""The trees of R's package ape, as Newick text."""

import math
import re
from collections import defaultdict
from typing import Any

from scdc._read.r.values import members, texts


def newick_of(tree: Any) -> str | None:
    parts = members(tree)
    if not {"edge", "tip.label"} <= parts.keys():
        return None
    parents, ends = parts["edge"].data.astype(int).reshape(2, -1).tolist()
    children = defaultdict(list)
    for parent, child in zip(parents, ends, strict=True):
        children[parent].append(child)
    roots = set(parents) - set(ends)
    if len(roots) != 1 or len(set(ends)) < len(ends):
        raise ValueError("the edges of its phylogeny do not form a tree")
    # ape numbers the tips from 1, and the inner nodes after them.
    labels = dict(enumerate(texts(parts["tip.label"]) + texts(parts.get("node.label")), 1))
    stored = parts.get("edge.length")
    lengths = dict(zip(ends, stored.data.tolist(), strict=True)) if stored else {}
    pieces: list[str] = []
    to_write: list[int | str] = [";", *roots]
    while to_write:
        if isinstance(node := to_write.pop(), str):
            pieces.append(node)
            continue
        length = lengths.get(node, math.nan)
        to_write.append(_label(labels.get(node) or "") + f":{length!r}" * math.isfinite(length))
        if node in children:
            inner = [each for child in reversed(children[node]) for each in (child, ",")]
            to_write += [")", *inner[:-1], "("]
    return "".join(pieces)


def _label(name: str) -> str:
    return "'" + name.replace("'", "''") + "'" if re.search(r"[\s()\[\]':;,]", name) else name
