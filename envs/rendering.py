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

PALE, BLUE, ORANGE = "#d9dee4", "#1f6fb2", "#d9711a"
MOST_ROWS = 30
MOST_DRAWN_NODES, MOST_DRAWN_ARCS = 600, 5000


def _headline(state: State) -> str:
    return (
        f"{in_full(state.value)} {state.problem.unit}; spent {in_full(state.spent)} of {in_full(state.problem.budget)}"
    )


def as_text(state: State) -> str:
    problem, lines = state.problem, [_headline(state)]
    bought = np.flatnonzero(state.levels)
    for element in bought[:MOST_ROWS]:
        lines.append(f"  {printable(problem.labels[element])}: {problem.family.level_word} {state.levels[element]}")
    if len(bought) > MOST_ROWS:
        lines.append(f"  and {len(bought) - MOST_ROWS:,} more")
    return "\n".join(lines) + "\n"


def as_image(state: State, paint: Callable[[Axes, Any], None]) -> Array:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4.0), dpi=100)
    figure.subplots_adjust(0.11, 0.29, 0.98, 0.91)
    canvas, axes = FigureCanvasAgg(figure), figure.add_subplot()
    axes.set_title(_headline(state), parse_math=False, fontfamily=families_for(state.problem.unit))
    axes.spines[["top", "right"]].set_visible(False)
    paint(axes, state)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # A label's glyph may be missing.
        canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()


def legend(axes: Axes, entries: list[tuple[str, dict[str, Any]]], remark: str = "") -> None:
    """Under the picture. Each entry is a label and its marker's style."""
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
    """A bar per element, those bought first."""
    problem = state.problem
    shown = np.sort(np.argsort(-state.levels, kind="stable")[:MOST_ROWS])
    places = np.arange(len(shown))
    if isinstance(problem, BaseLatticeProblem):
        highest = problem.slots[shown]
        own = "slots bought"
    else:
        highest = np.full(len(shown), problem.n_levels)
        own = f"{problem.family.level_word} of a chosen element"
    axes.bar(places, highest, color=PALE)
    axes.bar(places, state.levels[shown], color=BLUE)
    names = [printable(problem.labels[element]) for element in shown]
    names = [name if len(name) <= 11 else name[:9] + "…" for name in names]
    families = families_for("".join(names))
    if families is None:
        names = [
            name if families_for(name) else f"no. {element + 1}" for name, element in zip(names, shown, strict=True)
        ]
        families = families_for("".join(names))
        axes.set_xlabel("Some labels are shown by number, since no installed font has their letters.", fontsize=7)
    bars = [(own, {"marker": "s", "color": BLUE}), ("the most that it can have", {"marker": "s", "color": PALE})]
    part = f"Showing {len(shown)} of {len(state.levels):,}, with the most bought among them"
    legend(axes, bars, part * (len(shown) < len(state.levels)))
    axes.set_xticks(places, names, rotation=90, fontsize=7, parse_math=False, fontfamily=families)
    axes.set_ylabel(problem.family.levels_name)
    axes.locator_params(axis="y", integer=True)


def type_colours(levels: Array) -> list[str]:
    return [f"C{(level - 1) % 10}" if level else PALE for level in levels.tolist()]


def type_key(word: str, count: int, none: str) -> dict[str, str]:
    """Colours repeat after ten types, so only the first few are named."""
    named = {f"{word} {kind + 1}": f"C{kind}" for kind in range(min(count, 4))}
    return named | ({f"{word} 5, ...": "C4"} if count > 4 else {}) | {none: PALE}


def paint_network(
    axes: Axes, state: State, starts: Array, heads: Array, colours: list[str], key: dict[str, str], ring: str
) -> None:
    """The nodes of highest degree, coloured as `key` says, with a ring around those bought."""
    from matplotlib.collections import LineCollection

    nodes, points, arcs = state.problem.cached("layout", lambda: _layout(starts, heads))
    axes.add_collection(LineCollection(list(points[arcs]), colors=PALE, linewidths=0.4, zorder=1))
    bought = np.isin(nodes, np.flatnonzero(state.levels))
    shown = [colours[node] for node in nodes]
    rings = (bought * 1.0).tolist()
    axes.scatter(points[:, 0], points[:, 1], np.where(bought, 70, 18), shown, edgecolors="black", linewidths=rings)
    entries = [(label, {"color": colour}) for label, colour in key.items()]
    part = f"Showing the {len(nodes):,} nodes of highest degree, of {len(starts) - 1:,}" * (
        len(nodes) < len(starts) - 1
    )
    part += (", and " if part else "Showing ") + f"{MOST_DRAWN_ARCS:,} arcs" if len(arcs) == MOST_DRAWN_ARCS else ""
    legend(axes, [*entries, (ring, {"color": "white", "markeredgecolor": "black", "markersize": 8})], part)
    axes.set_position((0.02, 0.11, 0.96, 0.79))
    axes.axis("off")


def _layout(starts: Array, heads: Array) -> tuple[Array, Array, Array]:
    import networkx as nx

    nodes = np.sort(np.argsort(-np.diff(starts), kind="stable")[:MOST_DRAWN_NODES])
    ends = np.column_stack([row_of_each(starts), heads])
    arcs = np.searchsorted(nodes, ends[np.isin(ends, nodes).all(axis=1)][:MOST_DRAWN_ARCS])
    graph = nx.empty_graph(len(nodes))
    graph.add_edges_from(arcs.tolist())
    points = np.array(list(nx.spring_layout(graph, seed=0, iterations=30).values()))
    # Ranks spread the crowded middle evenly.
    return nodes, np.argsort(np.argsort(points, axis=0), axis=0).astype(float), arcs
