"""A state as text, or as a picture."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Array
from ..engine.arcs import row_of_each
from ..errors import printable
from ..files.numerals import in_full
from ..problems.lattice import BaseLatticeProblem
from ..problems.state import State
from .fonts import families_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PALE = "#d9dee4"  # What was not bought.
BLUE = "#1f6fb2"  # What was bought.
ORANGE = "#d9711a"  # What was won or served.
MOST_ROWS = 30  # The elements that a text or a bar chart shows.
MOST_DRAWN_NODES = 600
MOST_DRAWN_ARCS = 5000
MOST_NAMED_TYPES = 4  # In a legend.
LONGEST_NAME = 11  # In characters, under a bar.


def _headline(state: State) -> str:
    problem = state.problem
    return f"{in_full(state.value)} {problem.unit}; spent {in_full(state.spent)} of {in_full(problem.budget)}"


def as_text(state: State) -> str:
    """Return the value and the spend, and a line for each element that was bought."""
    problem = state.problem
    lines = [_headline(state)]
    bought = np.flatnonzero(state.levels)
    for element in bought[:MOST_ROWS]:
        lines.append(f"  {printable(problem.labels[element])}: {problem.family.level_word} {state.levels[element]}")
    if len(bought) > MOST_ROWS:
        lines.append(f"  and {len(bought) - MOST_ROWS:,} more")
    return "\n".join(lines) + "\n"


def as_image(state: State, paint: Callable[[Axes, Any], None]) -> Array:
    """Return what `paint` draws of the state, as an RGB image of shape (400, 640, 3)."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4.0), dpi=100)
    figure.subplots_adjust(0.11, 0.29, 0.98, 0.91)
    canvas = FigureCanvasAgg(figure)
    axes = figure.add_subplot()
    axes.set_title(_headline(state), parse_math=False, fontfamily=families_for(state.problem.unit))
    axes.spines[["top", "right"]].set_visible(False)
    paint(axes, state)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # A label's glyph may be missing.
        canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()


def legend(axes: Axes, entries: list[tuple[str, dict[str, Any]]], remark: str = "") -> None:
    """Put a legend under the picture. Each entry is a label and its marker's style."""
    from matplotlib.lines import Line2D

    handles = [Line2D([], [], label=label, **{"linestyle": "", "marker": "o", **style}) for label, style in entries]
    place: dict[str, Any] = {
        "loc": "lower center",
        "ncols": len(handles),
        "columnspacing": 1,
        "handletextpad": 0.2,
        "borderaxespad": 0,
    }
    axes.figure.legend(handles=handles, title=remark or None, frameon=False, fontsize=8, title_fontsize=8, **place)


def paint_levels(axes: Axes, state: State) -> None:
    """Draw a bar for each element. Where there are too many, those with the highest levels are shown."""
    problem = state.problem
    shown = np.sort(np.argsort(-state.levels, kind="stable")[:MOST_ROWS])
    positions = np.arange(len(shown))
    if isinstance(problem, BaseLatticeProblem):
        highest = problem.slots[shown]
        meaning = "slots bought"
    else:
        highest = np.full(len(shown), problem.n_levels)
        meaning = f"{problem.family.level_word} of a chosen element"
    axes.bar(positions, highest, color=PALE)
    axes.bar(positions, state.levels[shown], color=BLUE)
    _label_bars(axes, state, shown)

    remark = ""
    if len(shown) < len(state.levels):
        remark = f"Showing {len(shown)} of {len(state.levels):,}, with the most bought among them"
    bars = [(meaning, {"marker": "s", "color": BLUE}), ("the most that it can have", {"marker": "s", "color": PALE})]
    legend(axes, bars, remark)
    axes.set_ylabel(problem.family.levels_name)
    axes.locator_params(axis="y", integer=True)


def _label_bars(axes: Axes, state: State, shown: Array) -> None:
    """Write each shown element's label under its bar, or its number where no font has the label's letters."""
    names = [printable(state.problem.labels[element]) for element in shown]
    names = [name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 2] + "…" for name in names]
    families = families_for("".join(names))
    if families is None:
        names = [
            name if families_for(name) else f"no. {element + 1}" for name, element in zip(names, shown, strict=True)
        ]
        families = families_for("".join(names))
        axes.set_xlabel("Some labels are shown by number, since no installed font has their letters.", fontsize=7)
    axes.set_xticks(np.arange(len(shown)), names, rotation=90, fontsize=7, parse_math=False, fontfamily=families)


def type_colours(levels: Array) -> list[str]:
    """Return each element's colour: one of Matplotlib's ten for its type, or pale if it has none."""
    return [f"C{(level - 1) % 10}" if level else PALE for level in levels.tolist()]


def type_key(word: str, count: int, none: str) -> dict[str, str]:
    """Return a legend's colours by label, for the first few of `count` types. `none` is the label for no type."""
    key = {f"{word} {kind + 1}": f"C{kind}" for kind in range(min(count, MOST_NAMED_TYPES))}
    if count > MOST_NAMED_TYPES:
        key[f"{word} {MOST_NAMED_TYPES + 1}, ..."] = f"C{MOST_NAMED_TYPES}"
    key[none] = PALE
    return key


def paint_network(
    axes: Axes, state: State, starts: Array, heads: Array, colours: list[str], key: dict[str, str], ring: str
) -> None:
    """Draw the nodes of highest degree, with a ring around those that were bought.

    `starts` and `heads` are the arcs in CSR form, and `colours` is by node. The legend has the colours of `key`, and
    `ring` as the ring's label.
    """
    from matplotlib.collections import LineCollection

    nodes, points, arcs = state.problem.cached("layout", lambda: _layout(starts, heads))
    axes.add_collection(LineCollection(list(points[arcs]), colors=PALE, linewidths=0.4, zorder=1))
    is_bought = np.isin(nodes, np.flatnonzero(state.levels))
    sizes = np.where(is_bought, 70, 18)
    fills = [colours[node] for node in nodes]
    ring_widths = is_bought.astype(float).tolist()
    axes.scatter(points[:, 0], points[:, 1], sizes, fills, edgecolors="black", linewidths=ring_widths)

    entries: list[tuple[str, dict[str, Any]]] = [(label, {"color": colour}) for label, colour in key.items()]
    entries.append((ring, {"color": "white", "markeredgecolor": "black", "markersize": 8}))
    legend(axes, entries, _part_shown(len(nodes), len(starts) - 1, len(arcs)))
    axes.set_position((0.02, 0.11, 0.96, 0.79))
    axes.axis("off")


def _part_shown(n_shown: int, n_nodes: int, n_arcs: int) -> str:
    """Say how much of a network is drawn, or nothing if all of it is."""
    parts = []
    if n_shown < n_nodes:
        parts.append(f"the {n_shown:,} nodes of highest degree, of {n_nodes:,}")
    if n_arcs == MOST_DRAWN_ARCS:
        parts.append(f"{MOST_DRAWN_ARCS:,} arcs")
    return "Showing " + ", and ".join(parts) if parts else ""


def _layout(starts: Array, heads: Array) -> tuple[Array, Array, Array]:
    """Return the nodes to draw, their points, and the arcs among them as pairs of positions in that list."""
    import networkx as nx

    degrees = np.diff(starts)
    nodes = np.sort(np.argsort(-degrees, kind="stable")[:MOST_DRAWN_NODES])
    ends = np.column_stack([row_of_each(starts), heads])
    is_inside = np.isin(ends, nodes).all(axis=1)
    arcs = np.searchsorted(nodes, ends[is_inside][:MOST_DRAWN_ARCS])
    graph = nx.empty_graph(len(nodes))
    graph.add_edges_from(arcs.tolist())
    points = np.array(list(nx.spring_layout(graph, seed=0, iterations=30).values()))
    ranks = np.argsort(np.argsort(points, axis=0), axis=0)  # They spread the crowded middle evenly.
    return nodes, ranks.astype(float), arcs
