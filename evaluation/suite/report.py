"""A benchmark's result as one HTML page."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ..charts import GREY, RED, short
from ..report import as_html, chart, document, html_table
from . import tables
from .records import AgentScores, Lead, PublicEntry, Scoreboard, SuiteTask, TaskEntry
from .score import LOWEST

FAR_BEHIND = -0.05  # A lower lead is drawn here, with its figure.


class _Point(NamedTuple):
    name: str
    figures: Lead
    milliseconds: float
    colour: str
    marker: str


def lead_against_time(data: Scoreboard) -> Figure:
    """A panel for each real task."""
    figure = Figure(figsize=(1 + 2.8 * len(data.tasks), 3.6), layout="constrained")
    panels, keys = figure.subplots(1, len(data.tasks), sharex=True, sharey=True, squeeze=False)[0], {}
    for axes, task in zip(panels, data.suite_tasks, strict=True):
        axes.set(xscale="log", title=task.name, xlabel="milliseconds per decision")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
        axes.axhline(0, color=GREY, linewidth=0.6)
        points = [_Point("tuned greedy", Lead(lead=0, lead_ci95=[0, 0]), task.baseline_ms_per_decision, "k", "s")]
        if planner := task.planner_entry:
            points.append(_Point("the planner", planner, planner.ms_per_decision, RED, "D"))
        for number, agent in enumerate(data.agents):
            if entry := agent.suite_entries.get(task.name):
                points.append(_Point(short(agent.name), entry, entry.ms_per_decision, f"C{number}", "o"))
        for name, figures, milliseconds, colour, marker in points:
            if figures.lead is None or figures.lead_ci95 is None:
                continue
            is_far = figures.lead < FAR_BEHIND
            axes.plot([milliseconds] * 2, 100 * np.maximum(figures.lead_ci95, FAR_BEHIND), color=colour)
            place = milliseconds, 100 * max(figures.lead, FAR_BEHIND)
            (keys[name],) = axes.plot(*place, "v" if is_far else marker, color=colour)
            text = f" {figures.lead:+.0%}" if is_far else ""
            axes.annotate(text, place, (4, -2), textcoords="offset points", fontsize=8)
    panels[0].set_ylabel("lead over greedy (%)")
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=5)
    return figure


def _standing(part: AgentScores | TaskEntry | PublicEntry | None) -> tuple[float | None, list[float] | None]:
    """The score or the share of the best known, with its interval."""
    if part is None:
        return None, None
    if isinstance(part, PublicEntry):
        return part.ratio, part.ratio_ci95
    return part.score, part.ci95


def picture(data: Scoreboard) -> Figure:
    """Every agent between greedy and the reference, a band for each task."""
    public, agents = data.is_public, data.agents
    bands = ["Overall"] * (not public) + [task.name for task in data.tasks]
    figure = Figure(figsize=(7, 1.6 + len(bands) * (0.25 + 0.1 * len(agents))), layout="constrained")
    axes = figure.add_subplot(xlabel="share of the best known" if public else "score", ylim=(len(bands) - 0.5, -0.5))
    axes.set_yticks(range(len(bands)), bands)
    for place in range(0, len(bands), 2):
        axes.axhspan(place - 0.5, place + 0.5, color="#f2f5f7", zorder=0)
    lines = [] if public else [(axes.axvline(0, color=GREY), "greedy")]
    lines.append((axes.axvline(1, color=RED), "best known" if public else "reference"))
    for number, agent in enumerate(agents):
        colour, marker, shift = f"C{number % 10}", "osD^v"[number % 5], 0.7 * ((number + 0.5) / len(agents) - 0.5)
        lines.append((axes.plot([], [], marker, color=colour)[0], short(agent.name)))
        entries = [agent.tasks.get(task.name) for task in data.tasks]
        for place, part in enumerate(entries if public else [agent, *entries]):
            value, ci95 = _standing(part)
            if value is not None and ci95 is not None:
                limits = np.maximum(ci95, LOWEST)
                axes.plot(limits, [place + shift] * 2, color=colour)
                axes.plot(
                    max(value, LOWEST), place + shift, "<" if value < LOWEST else marker, color=colour, markersize=5
                )
    figure.legend(*zip(*lines, strict=True), loc="outside upper right", ncols=3)
    return figure


def page(data: Scoreboard) -> str:
    caption = "Lines are 95% intervals." + " An arrow stands for a score below -1." * (
        not data.is_public and not data.is_real
    )
    made = f"Made by submodgym {data.version} with seed {data.seed}, on " + ", ".join(
        task.id if isinstance(task, SuiteTask) else task.name for task in data.tasks
    )
    parts = [
        f"<h1>{as_html(tables.title(data))}</h1>",
        *(f'<p class="warning">{as_html(warning)}</p>' for warning in data.warnings),
        chart("Every agent on every task", caption, lambda: (lead_against_time if data.is_real else picture)(data)),
        *(html_table(*table) + "<br>" for table in tables.tables(data)),
        "<ul>" + "".join(f"<li>{as_html(line)}</li>" for line in tables.remarks(data)) + "</ul>",
        f"<p>{as_html(made)}.</p>",
    ]
    return document(tables.title(data), parts)
