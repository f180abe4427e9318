"""The report's charts."""

import dataclasses
import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..errors import printable
from .result_records import AgentRow, Comparison
from .table import groups, proven

BLUE = "#1f6fb2"
GREY = "#8a949e"
RED = "#b8402e"
STYLE: Any = {
    "text.parse_math": False,  # A name with dollar signs stays text.
    "svg.fonttype": "none",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


def ranked(data: Comparison) -> list[AgentRow]:
    """Return the agents in the table's order."""
    return [row for _, rows in groups(data) for row in rows]


def short(name: str) -> str:
    """Cut and wrap a name to fit a chart."""
    return textwrap.fill(printable(name)[-90:], 30)


def _by_agent(rows: list[AgentRow], label: str) -> tuple[Figure, Axes]:
    """Return an empty chart with a row for each agent."""
    figure = Figure(figsize=(6.5, 1.1 + 0.36 * len(rows)), layout="constrained")
    axes = figure.add_subplot(xlabel=label, ylim=(len(rows) - 0.4, -0.6))
    names = [f"{short(row.name)}\n({row.apart})" if row.apart else short(row.name) for row in rows]
    axes.set_yticks(range(len(rows)), names)
    axes.grid(axis="x", alpha=0.25)
    return figure, axes


def _proven_floor(data: Comparison, row: AgentRow, least_optimum: float) -> float | None:
    """Return the agent's proven ratio times the least that its optimum can be."""
    policy = proven(row, "adaptive")
    if policy:
        return policy * least_optimum
    plan = proven(row, "non-adaptive")
    if not plan:
        return None
    # An agent with a ratio against plans alone is a plan, so the best plan is no worse than it.
    least_plan = row.ci95[0] if data.adaptive else least_optimum
    return plan * least_plan


def floor_and_bound(data: Comparison) -> Figure:
    """Draw each agent's mean between its proven floor and the best possible."""
    rows = ranked(data)
    best = data.optimum.value
    figure, axes = _by_agent(rows, data.unit)
    # The optimum is unknown, but no less than what a feasible agent reached.
    reached = max((row.ci95[0] for row in rows if not row.apart), default=0)
    least = best if best is not None and data.optimum.is_exact else reached
    for place, row in enumerate(rows):
        floor = _proven_floor(data, row, least)
        if floor is not None:
            axes.plot([floor, row.mean], [place] * 2, color=GREY, linewidth=1, zorder=1)
            axes.scatter(floor, place, marker="|", s=160, color=GREY)
    axes.scatter([], [], marker="|", s=160, color=GREY, label="proven floor")
    errors = [row.margin for row in rows]
    axes.errorbar([row.mean for row in rows], range(len(rows)), xerr=errors, fmt="o", color=BLUE, label="mean")
    if best is not None and data.optimum.ci95:
        name = "optimum" if data.optimum.is_exact else "upper bound"
        if best < data.optimum.ci95[1]:
            name += ", estimated"
        axes.axvline(best, color=RED, label=name)
    axes.set_xlim(left=min(0, *(row.ci95[0] for row in rows)))
    figure.legend(loc="outside upper right", ncols=3)
    return figure


def _lines(
    data: Comparison, x_label: str, points: Callable[[AgentRow], tuple[ArrayLike, ArrayLike]], marker: str = ""
) -> tuple[Figure, Axes]:
    """Return a chart with a line for each agent, through its `points`."""
    figure = Figure(figsize=(6.5, 3.6 + 0.12 * len(data.agents)), layout="constrained")
    axes = figure.add_subplot(xlabel=x_label, ylabel=data.unit)
    for index, row in enumerate(ranked(data)):
        style = ("-", "--", ":")[index % 3]
        axes.plot(*points(row), style, marker=marker, markersize=4, label=" " + short(row.name))
    axes.grid(alpha=0.25)
    return figure, axes


def value_by_spend(data: Comparison) -> Figure:
    """Draw each agent's mean value against what it has spent so far."""
    figure, _ = _lines(data, "spend", lambda row: (np.linspace(0, data.budget, len(row.curve)), row.curve))
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def by_budget(sweep: list[Comparison], read: Callable[[AgentRow], float] = lambda row: row.mean) -> Figure:
    """Draw each agent's figure, which `read` takes from its row, against the budget."""
    sweep = sorted(sweep, key=lambda data: data.budget)

    def points(row: AgentRow) -> tuple[ArrayLike, ArrayLike]:
        found = [(data.budget, read(other)) for data in sweep for other in data.agents if other.name == row.name]
        return [budget for budget, _ in found], [value for _, value in found]

    everyone = {row.name: row for data in sweep for row in data.agents}
    figure, axes = _lines(dataclasses.replace(sweep[-1], agents=list(everyone.values())), "budget", points, "o")
    limits = np.array([(data.budget, data.optimum.ci95[1]) for data in sweep if data.optimum.ci95])
    if len(limits) == len(sweep):
        axes.plot(*limits.T, color="black", linewidth=1, label="best possible, at most")
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def spread(data: Comparison) -> Figure:
    """Draw each agent's range, middle half and median over the episodes."""
    rows = ranked(data)
    figure, axes = _by_agent(rows, f"{data.unit} in one episode")
    for place, row in enumerate(rows):
        least, low, middle, high, most = np.percentile(row.values, [0, 25, 50, 75, 100])
        axes.plot([least, most], [place] * 2, color=GREY, linewidth=1)
        axes.plot([low, high], [place] * 2, color=BLUE, linewidth=9, solid_capstyle="butt")
        axes.scatter(middle, place, marker="|", s=200, color="black", zorder=3)
    return figure


def gap_to_best(data: Comparison) -> Figure:
    """Draw each agent's paired gap to the best, in percent.

    The scale is logarithmic above a small gap, so that close agents and far ones both show.
    """
    rows = ranked(data)
    top = rows[0]
    scale = abs(top.mean) / 100 or 1
    figure, axes = _by_agent(rows, "gap to the best agent, on the same episodes")
    gaps = np.array([(0, 0, 0), *(data.difference(top.name, row.name) for row in rows[1:])]) / scale
    means, lows, highs = gaps.T
    axes.errorbar(means, range(len(rows)), xerr=highs - means, fmt="o", color=BLUE, capsize=3)
    unit = "%" if top.mean else ""
    for place, (gap, _, high) in enumerate(gaps):
        if place == 0:
            text = "best"
        elif abs(gap) < 10:
            text = f"{gap:.2g}{unit}"
        else:
            text = f"{gap:.0f}{unit}"
        axes.annotate(text, (high, place), (6, 0), textcoords="offset points", va="center", fontsize=9)
    axes.axvline(0, color=GREY)
    axes.set_xscale("symlog", linthresh=0.1, linscale=0.6)
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:g}{unit}")
    axes.set_xlim(min(-0.02, 1.5 * lows.min()), max(0.2, 4 * highs.max()))
    return figure
