"""A sample of each inner node's observations, on the principal axes of its own modules."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from anndata import AnnData

from scdc._base.arrays import Array, Indices
from scdc._base.sampling import sample_rows
from scdc._report.columns import Column
from scdc._report.packing import packed
from scdc._storage.outline import Node, Outline
from scdc.pl._within import coordinates_within, principal_axes

_MOST_IN_NODE = 5000
_MOST_IN_ALL = 100_000
_AXES = 4
_STEPS = 1023


def sampled_rows(outline: Outline) -> dict[Node, Indices]:
    inner = [node for node in outline.nodes if node.children]
    most = min(_MOST_IN_NODE, _MOST_IN_ALL // len(inner))
    return {node: _sample(outline, node, most) for node in inner}


def points_content(
    adata: AnnData, outline: Outline, samples: dict[Node, Indices], columns: Sequence[Column]
) -> dict[Node, dict[str, Any]]:
    content = {}
    for node, points in coordinates_within(adata, outline.key, samples).items():
        # Drawn in the file's order, the last batch would hide the others.
        order = np.random.default_rng(0).permutation(len(points))
        rows, places = samples[node][order], _on_axes(points)[order]
        content[node] = {
            "count": len(rows),
            "places": packed(places.T, "u2"),
            "leaves": packed(outline.codes[rows], "u4"),
            "groups": packed([column.codes(rows) for column in columns], "u1"),
        }
    return content


def _sample(outline: Outline, node: Node, most: int) -> Indices:
    """Draw in proportion, except that a quarter is shared out so that rare children show."""
    rows = outline.rows(node)
    if len(rows) <= most:
        return rows
    children, rng = outline.child_codes(node, rows), np.random.default_rng(0)
    drawn = []
    for code, child in enumerate(node.children):
        share = max(0.75 * child.size / node.size, 0.25 / len(node.children))
        drawn.append(rows[children == code][sample_rows(child.size, int(most * share) or 1, rng)])
    return np.sort(np.concatenate(drawn))


def _on_axes(points: Array) -> Array:
    """Give whole numbers up to `_STEPS`. One coordinate is spread out by the order of the rows."""
    if points.shape[1] == 1:
        places = np.column_stack([points, np.arange(len(points))])
    else:
        places = points @ principal_axes(points)[:, :_AXES]
    spans = np.ptp(places, axis=0)
    return np.rint((places - places.min(axis=0)) / np.where(spans > 0, spans, 1) * _STEPS)
