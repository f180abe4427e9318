"""The real suite's charts. Each has a panel for each task, and is narrow enough to read on a phone."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..charts import BLUE, GREY, RED, short
from .records import Scoreboard
from .tables import amount, standings

PALE_BLUE = "#b9d3ea"
INCHES = 5  # The width of a chart.
FAR_BEHIND = -0.3  # A lower lead is drawn here, with its figure.


def _panels(data: Scoreboard, label: str) -> tuple[Figure, list[Axes]]:
    """Return a column of panels, each with a row for each of its task's standings."""
    names = [[short(row.name) for row in standings(data, task)] for task in data.suite_tasks]
    # A long name takes several lines, and every row of its panel is as high.
    heights = [len(own) * (0.3 + 0.1 * max(name.count("\n") for name in own)) for own in names]
    figure = Figure(figsize=(INCHES, 0.9 + sum(heights) + 0.4 * len(names)), layout="constrained")
    panels = list(figure.subplots(len(names), sharex=True, squeeze=False, height_ratios=heights)[:, 0])
    for axes, own in zip(panels, names, strict=True):
        axes.set_yticks(range(len(own)), own)
        axes.set_ylim(len(own) - 0.5, -0.5)
    panels[-1].set_xlabel(label)
    return figure, panels


def _draw_lead(axes: Axes, height: float, lead: float | None, ci95: list[float] | None, colour: str) -> None:
    if lead is None or ci95 is None:
        return
    if lead < FAR_BEHIND:
        place = (100 * FAR_BEHIND, height)
        axes.plot(*place, "<", color=colour, markersize=4)
        axes.annotate(f"{lead:+.0%}", place, (5, -3), textcoords="offset points", fontsize=8, color=colour)
    else:
        axes.plot(100 * np.maximum(ci95, FAR_BEHIND), [height] * 2, color=colour)
        axes.plot(100 * lead, height, "o", color=colour, markersize=4)


def leads(data: Scoreboard) -> Figure:
    """Draw each agent's lead over the best short rule, above its lead over the baseline."""
    figure, panels = _panels(data, "lead (%)")
    for axes, task in zip(panels, data.suite_tasks, strict=True):
        axes.set_title(task.name, fontsize=10)
        axes.axvline(0, color="k", linewidth=0.6)
        for row, (_, _, entry) in enumerate(standings(data, task)):
            _draw_lead(axes, row - 0.2, entry.over_rule, entry.over_rule_ci95, BLUE)
            _draw_lead(axes, row + 0.2, entry.lead, entry.lead_ci95, GREY)
    if data.has_rules:
        panels[0].plot([], [], "o-", color=BLUE, label="over the rule")
    panels[0].plot([], [], "o-", color=GREY, label="over the baseline")
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def shares(data: Scoreboard) -> Figure:
    """Draw each agent's estimated share of its task's bound, and the part of it that is certified."""
    figure, panels = _panels(data, "share of the bound")
    for axes, task in zip(panels, data.suite_tasks, strict=True):
        entries = [row.entry for row in standings(data, task)]
        rows = range(len(entries))
        axes.set_title(f"{task.name}: bound {amount(task.bound or 0)}", fontsize=10)
        axes.barh(rows, [entry.certified or 0 for entry in entries], 0.6, color=BLUE, label="certified", zorder=2)
        axes.barh(rows, [entry.ratio or 0 for entry in entries], 0.6, color=PALE_BLUE, label="estimated")
        axes.axvline(1, color=RED, label="bound")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure
