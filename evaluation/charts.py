"""The report's charts."""

import dataclasses
import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import printable
from .result_records import AgentRow, Comparison
from .table import groups, proven

BLUE, GREY, RED = "#1f6fb2", "#8a949e", "#b8402e"
STYLE: Any = {
    "text.parse_math": False,  # A name with dollar signs stays text.
    "svg.fonttype": "none",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


def ranked(data: Comparison) -> list[AgentRow]:
    return [row for _, rows in groups(data) for row in rows]


def short(name: str) -> str:
    return textwrap.fill(printable(name)[-90:], 30)


def _by_agent(rows: list[AgentRow], label: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(6.5, 1.1 + 0.36 * len(rows)), layout="constrained")
    axes = figure.add_subplot(xlabel=label, ylim=(len(rows) - 0.4, -0.6))
    axes.set_yticks(range(len(rows)), [short(row.name) + f"\n({row.apart})" * bool(row.apart) for row in rows])
    axes.grid(axis="x", alpha=0.25)
    return figure, axes


def floor_and_bound(data: Comparison) -> Figure:
    rows, best = ranked(data), data.optimum.value
    figure, axes = _by_agent(rows, data.unit)
    # The optimum is unknown, but no less than what a feasible agent reached.
    reached = max((row.ci95[0] for row in rows if not row.apart), default=0)
    least = best if best is not None and data.optimum.is_exact else reached
    for place, row in enumerate(rows):
        policy, plan = proven(row, "adaptive"), proven(row, "non-adaptive")
        if policy or plan:
            # An agent with a ratio against plans alone is a plan, so the best plan is no worse than it.
            floor = policy * least if policy else (plan or 0) * (row.ci95[0] if data.adaptive else least)
            axes.plot([floor, row.mean], [place] * 2, color=GREY, linewidth=1, zorder=1)
            axes.scatter(floor, place, marker="|", s=160, color=GREY)
    axes.scatter([], [], marker="|", s=160, color=GREY, label="proven floor")
    errors = [row.margin for row in rows]
    axes.errorbar([row.mean for row in rows], range(len(rows)), xerr=errors, fmt="o", color=BLUE, label="mean")
    if best is not None and data.optimum.ci95:
        name = "optimum" if data.optimum.is_exact else "upper bound"
        axes.axvline(best, color=RED, label=name + ", estimated" * (best < data.optimum.ci95[1]))
    axes.set_xlim(left=min(0, *(row.ci95[0] for row in rows)))
    figure.legend(loc="outside upper right", ncols=3)
    return figure


def _lines(
    data: Comparison, x_label: str, points: Callable[[AgentRow], tuple[Any, Any]], marker: str = ""
) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(6.5, 3.6 + 0.12 * len(data.agents)), layout="constrained")
    axes = figure.add_subplot(xlabel=x_label, ylabel=data.unit)
    for index, row in enumerate(ranked(data)):
        style = ("-", "--", ":")[index % 3]
        axes.plot(*points(row), style, marker=marker, markersize=4, label=" " + short(row.name))
    axes.grid(alpha=0.25)
    return figure, axes


def value_by_spend(data: Comparison) -> Figure:
    figure, _ = _lines(data, "spend", lambda row: (np.linspace(0, data.budget, len(row.curve)), row.curve))
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def by_budget(sweep: list[Comparison], read: Callable[[AgentRow], float] = lambda row: row.mean) -> Figure:
    sweep = sorted(sweep, key=lambda data: data.budget)

    def points(row: AgentRow) -> tuple[Any, Any]:
        found = [(data.budget, read(r)) for data in sweep for r in data.agents if r.name == row.name]
        return [budget for budget, _ in found], [value for _, value in found]

    everyone = {row.name: row for data in sweep for row in data.agents}
    figure, axes = _lines(dataclasses.replace(sweep[-1], agents=list(everyone.values())), "budget", points, "o")
    limits = np.array([(data.budget, data.optimum.ci95[1]) for data in sweep if data.optimum.ci95])
    if len(limits) == len(sweep):
        axes.plot(*limits.T, color="black", linewidth=1, label="best possible, at most")
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def spread(data: Comparison) -> Figure:
    rows = ranked(data)
    figure, axes = _by_agent(rows, f"{data.unit} in one episode")
    for place, row in enumerate(rows):
        least, low, middle, high, most = np.percentile(row.values, [0, 25, 50, 75, 100])
        axes.plot([least, most], [place] * 2, color=GREY, linewidth=1)
        axes.plot([low, high], [place] * 2, color=BLUE, linewidth=9, solid_capstyle="butt")
        axes.scatter(middle, place, marker="|", s=200, color="black", zorder=3)
    return figure


def gap_to_best(data: Comparison) -> Figure:
    """On a scale that is logarithmic above a small gap, so that close agents and far ones both show."""
    rows = ranked(data)
    top = rows[0]
    scale = abs(top.mean) / 100 or 1
    figure, axes = _by_agent(rows, "gap to the best agent, on the same episodes")
    gaps = np.array([(0, 0, 0), *(data.difference(top.name, row.name) for row in rows[1:])]) / scale
    axes.errorbar(gaps[:, 0], range(len(rows)), xerr=gaps[:, 2] - gaps[:, 0], fmt="o", color=BLUE, capsize=3)
    unit = "%" * bool(top.mean)
    for place, (gap, _, high) in enumerate(gaps):
        text = "best" if place == 0 else f"{gap:.2g}{unit}" if abs(gap) < 10 else f"{gap:.0f}{unit}"
        axes.annotate(text, (high, place), (6, 0), textcoords="offset points", va="center", fontsize=9)
    axes.axvline(0, color=GREY)
    axes.set_xscale("symlog", linthresh=0.1, linscale=0.6)
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:g}{unit}")
    axes.set_xlim(min(-0.02, 1.5 * gaps[:, 1].min()), max(0.2, 4 * gaps[:, 2].max()))
    return figure
