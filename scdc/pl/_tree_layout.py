"""Placing a tree beside a table of its tips. Across is in inches, and down is in rows."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from scdc._storage.outline import Node
from scdc.pl._colours import PALETTE
from scdc.pl._figure import SMALL, inches_of, shortened
from scdc.pl._make_up import MakeUp, draw_bars

_GAP = 0.14
_BAR = 0.7
_MAKE_UP = 1.2
_GENES: dict[str, Any] = {"style": "italic", "color": PALETTE[0]}
_QUIET = "0.35"


def cut_at(top: Node, depth: int) -> tuple[list[Node], list[Node]]:
    """Give the nodes down to a depth below `top`, parents first, and the tips among them."""
    if depth == 0 or not top.children:
        return [top], [top]
    parts = [cut_at(child, depth - 1) for child in top.children]
    return [top, *(n for nodes, _ in parts for n in nodes)], [t for _, tips in parts for t in tips]


def draw_branches(ax: Axes, nodes: list[Node], tips: list[Node], x: Mapping[Node, float]) -> Any:
    """Join the nodes, with a row for each tip. Give every node's row."""
    y: dict[Node, float] = {tip: row for row, tip in enumerate(tips)}
    lines = []
    for node in reversed(nodes):
        if node not in y:
            first, last = y[node.children[0]], y[node.children[-1]]
            y[node] = (first + last) / 2
            lines.append([(x[node], first), (x[node], last)])
            lines += [[(x[node], y[child]), (x[child], y[child])] for child in node.children]
    ax.add_collection(LineCollection(lines, colors="0.45", linewidths=0.8, capstyle="projecting"))
    return y


class TreeLayout:
    """Each column is as wide as its longest text."""

    def __init__(
        self, nodes: list[Node], tips: list[Node], genes: Mapping[Node, str], make_up: MakeUp | None
    ) -> None:
        self.nodes, self.tips, self.genes, self.make_up = nodes, tips, genes, make_up
        self.inner = [node for node in nodes if node not in set(tips)]
        self.levels = {nodes[0].level - 1: 0.0}
        for level in sorted({node.level for node in self.inner}):
            here = [node for node in self.inner if node.level == level]
            width = _widest([*(genes[node] for node in here), *map(_caption, here)])
            self.levels[level] = self.levels[level - 1] + width + _GAP
        self.x_tips = max(self.levels.values()) + 2 * _GAP
        self.x_bars = self.x_tips + _widest(["cluster", *map(_tip_name, tips)]) + 2 * _GAP
        self.x_bars += _widest(f"{tip.size:,}" for tip in tips)
        self.x_make_up = self.x_genes = self.x_bars + _BAR + _GAP
        beside = 0.0
        if make_up is not None:
            wide = max(_MAKE_UP + _widest(make_up.notes), _widest([shortened(make_up.name)]))
            self.x_genes += wide + 1.5 * _GAP
            if make_up.entries:
                beside = 0.6 + _widest(
                    map(shortened, [make_up.name, *dict(make_up.entries).values()])
                )
        self.heading = "higher than in siblings" if any(genes[tip] for tip in tips) else ""
        self.width = self.x_genes + _widest([self.heading, *(genes[tip] for tip in tips)]) + _GAP
        row = float(np.interp(len(tips), [5, 40], [0.34, 0.17]))
        n_entries = len(make_up.entries) if make_up else 0
        self.figure_size = (
            self.width + beside + 0.1,
            max(row * (len(tips) + 1.4), 0.18 * n_entries + 0.3) + 0.1,
        )

    def draw(self, ax: Axes, *, is_given: bool) -> None:
        size = float(SMALL)
        if is_given:
            width, height = inches_of(ax)
            size = min(size, size * width / self.figure_size[0], 58 * height / (len(self.tips) + 2))

        def write(x: float, y: float, text: str, lift: float = 0, **style: Any) -> None:
            if text:
                style = {"va": "center_baseline", "fontsize": size, "in_layout": False, **style}
                ax.annotate(text, (x, y), (0, lift), textcoords="offset points", **style)

        x = {node: self.levels.get(node.level, 0) for node in self.inner}
        x |= dict.fromkeys(self.tips, self.x_tips - _GAP / 2)
        y = draw_branches(ax, self.nodes, self.tips, x)
        ax.hlines(y[self.nodes[0]], 0, x[self.nodes[0]], color="0.45", lw=0.8)
        for node in self.inner:
            start = self.levels[node.level - 1] + _GAP / 2
            write(start, y[node], self.genes[node], 1, va="bottom", **_GENES)
            write(start, y[node], _caption(node), -2, va="top", color=_QUIET)

        sizes, rows = np.array([tip.size for tip in self.tips]), np.arange(len(self.tips))
        draw_bars(ax, self.x_bars, self.x_bars + _BAR * sizes / sizes.max(), rows, "0.7")
        for row, tip in enumerate(self.tips):
            write(self.x_tips, row, _tip_name(tip))
            write(self.x_bars - _GAP / 3, row, f"{tip.size:,}", ha="right", color=_QUIET)
            write(self.x_genes, row, self.genes[tip], **_GENES)
        headings = {self.x_tips: "cluster", self.x_bars: "size", self.x_genes: self.heading}
        if self.make_up is not None:
            self.make_up.draw(ax, self.x_make_up, _MAKE_UP)
            headings[self.x_make_up] = shortened(self.make_up.name)
            for row, note in enumerate(self.make_up.notes):
                write(self.x_make_up + _MAKE_UP + _GAP / 2, row, note, color=_QUIET)
        for place, heading in headings.items():
            write(place, -1, heading, color=_QUIET)
        ax.set(xlim=(0, self.width), ylim=(len(rows) - 0.3, -1.7))
        ax.set_axis_off()


def _caption(node: Node) -> str:
    return f"{'node ' * bool(node.parent)}{node.path} ({node.size:,})"


def _tip_name(tip: Node) -> str:
    n_leaves = tip.leaves.stop - tip.leaves.start
    return f"node {tip.path} ({n_leaves} clusters)" if tip.children else shortened(tip.name)


def _widest(texts: Iterable[str]) -> float:
    """Measure in inches. Only the texts with the most letters can be the widest."""
    font, longest = FontProperties(size=SMALL), sorted(set(texts), key=lambda t: (len(t), t))[-12:]
    widths = [text_to_path.get_text_width_height_descent(t, font, False)[0] for t in longest if t]
    return 1.04 * max(widths, default=0) / 72
