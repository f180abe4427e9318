"""The figure that opens the README and the leaderboard."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...envs.registry import REAL_TASKS
from ...evaluation.charts import BLUE, GREY, RED
from .answer import Row

GOLD = "#d99a1e"
SHIFT = 0.2  # Of a row's height. It parts the marks of agents that earn the same.
Style = dict[str, Any]
_FLOOR: Style = {"marker": "|", "color": "#444444", "markersize": 11, "markeredgewidth": 2}
_PROVEN: Style = {"marker": "s", "color": RED, "markersize": 6}
_UNPROVEN = {**_PROVEN, "markerfacecolor": "white"}
_RIVAL: Style = {"marker": "D", "color": GOLD, "markersize": 5.5}
_LEARNED: Style = {"marker": "o", "color": BLUE, "markersize": 6.5}
_LEGEND = {
    "the theorem's floor": _FLOOR,
    "the papers' policy": _PROVEN,
    "the same, with no proof here": _UNPROVEN,
    "best short rule or planner": _RIVAL,
    "learned": _LEARNED,
}


def _draw_row(axes: Axes, place: float, row: Row) -> None:
    if row.floor:
        axes.plot([row.floor, row.papers.share], [place - SHIFT] * 2, color=GREY, linewidth=0.8)
        axes.plot(row.floor, place - SHIFT, **_FLOOR)
    axes.plot(row.papers.share, place - SHIFT, **(_PROVEN if row.floor else _UNPROVEN))
    axes.plot(row.rival.share, place, **_RIVAL)
    axes.plot(row.learned.share, place + SHIFT, **_LEARNED)
    low, high = row.lead_ci95
    lead = f"{row.lead:+z.1%} ± {(high - low) / 2:.1%}"
    axes.text(1.04, place, lead, va="center", fontsize=9, transform=axes.get_yaxis_transform())


def shares_of_the_bound(rows: list[Row]) -> Figure:
    """Draw a row for each problem, with the papers' environments above the real tasks."""
    groups = {
        "The papers' problems": [row for row in rows if row.env not in REAL_TASKS],
        "Real data": [row for row in rows if row.env in REAL_TASKS],
    }
    lines: list[str | Row] = []
    for heading, members in groups.items():
        if members:
            lines += [heading, *members]
    figure = Figure(figsize=(8.6, 1.4 + 0.27 * len(lines)), layout="constrained")
    axes = figure.add_subplot(xlim=(0, 1.02), ylim=(len(lines) - 0.4, -0.5))
    axes.set_xlabel("mean value, as a share of an upper bound on the best policy")
    axes.set_yticks(range(len(lines)), [line if isinstance(line, str) else line.name for line in lines])
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x", alpha=0.25)
    axes.axvline(1, color=GREY, linewidth=0.8)
    for place, (line, label) in enumerate(zip(lines, axes.get_yticklabels(), strict=True)):
        if isinstance(line, str):
            label.set_fontweight("bold")
            continue
        axes.axhspan(place - 0.42, place + 0.42, color=GREY, alpha=0.09, linewidth=0)
        _draw_row(axes, place, line)
    heading = "learned over the\nrule or planner"
    axes.text(1.04, 0.3, heading, va="bottom", fontsize=9, transform=axes.get_yaxis_transform())
    handles = [Line2D([], [], linestyle="", **style) for style in _LEGEND.values()]
    figure.legend(
        handles, list(_LEGEND), loc="outside upper center", ncols=5, fontsize=9, handletextpad=0.1, columnspacing=1
    )
    return figure
