"""A benchmark's result as one HTML page."""

import math
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..charts import GREY, RED, short
from ..report import as_html, chart, document, html_table
from . import real_charts, tables
from .records import AgentScores, Lead, PublicEntry, Scoreboard, SuiteTask, TaskEntry
from .score import LOWEST

FAR_BEHIND = -0.05  # A lower lead is drawn here, with its figure.
PANELS_ACROSS = 2
# On a phone an interval goes under its figure, so that the leads stay side by side.
_WRAPPING = """<style>@media (max-width: 40rem) { th, td { white-space: normal; overflow-wrap: normal }
  th, td { font-size: .8rem; padding: .3rem .2rem } td:first-child { overflow-wrap: anywhere } }</style>"""


class _Point(NamedTuple):
    """One agent in a panel of leads against time."""

    name: str
    figures: Lead
    milliseconds: float
    colour: str
    marker: str


def _points(data: Scoreboard, task: SuiteTask) -> list[_Point]:
    """Return the baseline, the rule, the planner and the agents on one real task."""
    points = [_Point("the baseline", Lead(lead=0, lead_ci95=[0, 0]), task.baseline_ms_per_decision, "k", "s")]
    if rule := task.rule_entry:
        points.append(_Point("the rule", rule, rule.ms_per_decision, GREY, "P"))
    if planner := task.planner_entry:
        points.append(_Point("the planner", planner, planner.ms_per_decision, RED, "D"))
    for number, agent in enumerate(data.agents):
        if entry := agent.suite_entries.get(task.name):
            points.append(_Point(short(agent.name), entry, entry.ms_per_decision, f"C{number}", "o"))
    return points


def lead_against_time(data: Scoreboard) -> Figure:
    """Draw each agent's lead against its time for a decision, in a panel for each real task."""
    n_columns = min(len(data.tasks), PANELS_ACROSS)
    n_rows = math.ceil(len(data.tasks) / n_columns)
    figure = Figure(figsize=(5.6, 1.4 + 2.2 * n_rows), layout="constrained")
    panels: list[Axes] = []
    for number in range(len(data.tasks)):
        first = panels[0] if panels else None
        panels.append(figure.add_subplot(n_rows, n_columns, number + 1, sharex=first, sharey=first))
    legend = {}
    for axes, task in zip(panels, data.suite_tasks, strict=True):
        axes.set(xscale="log", title=task.name, xlabel="milliseconds per decision")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
        axes.axhline(0, color=GREY, linewidth=0.6)
        for name, figures, milliseconds, colour, marker in _points(data, task):
            if figures.lead is None or figures.lead_ci95 is None:
                continue
            is_far = figures.lead < FAR_BEHIND
            axes.plot([milliseconds] * 2, 100 * np.maximum(figures.lead_ci95, FAR_BEHIND), color=colour)
            place = (milliseconds, 100 * max(figures.lead, FAR_BEHIND))
            legend[name] = axes.plot(*place, "v" if is_far else marker, color=colour)[0]
            text = f" {figures.lead:+.0%}" if is_far else ""
            axes.annotate(text, place, (4, -2), textcoords="offset points", fontsize=8)
    figure.supylabel("lead over the baseline (%)", fontsize=10)
    figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=2)
    return figure


def _standing(part: AgentScores | TaskEntry | PublicEntry | None) -> tuple[float | None, list[float] | None]:
    """The score or the share of the best known, with its interval."""
    if part is None:
        return None, None
    if isinstance(part, PublicEntry):
        return part.ratio, part.ratio_ci95
    return part.score, part.ci95


def _draw_agent(axes: Axes, data: Scoreboard, number: int) -> Line2D:
    """Draw one agent's figure and interval in every band, and return its key for the legend."""
    agent = data.agents[number]
    colour = f"C{number % 10}"
    marker = "osD^v"[number % 5]
    shift = 0.7 * ((number + 0.5) / len(data.agents) - 0.5)  # Each agent has its own height within a band.
    key = axes.plot([], [], marker, color=colour)[0]
    entries = [agent.tasks.get(task.name) for task in data.tasks]
    for band, part in enumerate(entries if data.is_public else [agent, *entries]):
        value, ci95 = _standing(part)
        if value is not None and ci95 is not None:
            axes.plot(np.maximum(ci95, LOWEST), [band + shift] * 2, color=colour)
            axes.plot(max(value, LOWEST), band + shift, "<" if value < LOWEST else marker, color=colour, markersize=5)
    return key


def picture(data: Scoreboard) -> Figure:
    """Draw every agent between greedy and the reference, in a band for each task."""
    bands = [task.name for task in data.tasks]
    if not data.is_public:
        bands.insert(0, "Overall")
    figure = Figure(figsize=(7, 1.6 + len(bands) * (0.25 + 0.1 * len(data.agents))), layout="constrained")
    label = "share of the best known" if data.is_public else "score"
    axes = figure.add_subplot(xlabel=label, ylim=(len(bands) - 0.5, -0.5))
    axes.set_yticks(range(len(bands)), bands)
    for band in range(0, len(bands), 2):
        axes.axhspan(band - 0.5, band + 0.5, color="#f2f5f7", zorder=0)

    if data.is_public:
        keys = [axes.axvline(1, color=RED)]
        names = ["best known"]
    else:
        keys = [axes.axvline(0, color=GREY), axes.axvline(1, color=RED)]
        names = ["greedy", "reference"]
    for number, agent in enumerate(data.agents):
        keys.append(_draw_agent(axes, data, number))
        names.append(short(agent.name))
    figure.legend(keys, names, loc="outside upper right", ncols=3)
    return figure


def _charts(data: Scoreboard) -> list[str]:
    """Return the page's sections that hold charts."""
    intervals = "Lines are 95% intervals."
    if not data.is_real:
        caption = intervals if data.is_public else f"{intervals} An arrow stands for a score below -1."
        return [chart("Every agent on every task", caption, lambda: picture(data))]
    sections = [chart("Every agent on every task", intervals, lambda: real_charts.leads(data))]
    if data.has_rules:
        caption = "The best policy lies somewhere between the best agent and the bound."
        sections.append(chart("How much is left to gain?", caption, lambda: real_charts.shares(data)))
    return [*sections, chart("Lead against time", intervals, lambda: lead_against_time(data))]


def _table(names: list[str], rows: list[list[str]]) -> str:
    """Return a table whose intervals break after their "to", and not before it."""
    joined = [[name, *(cell.replace(" to ", "\N{NO-BREAK SPACE}to ") for cell in cells)] for name, *cells in rows]
    return html_table(names, joined) + "<br>"


def page(data: Scoreboard) -> str:
    """Return the whole page of a benchmark."""
    played = ", ".join(task.id if isinstance(task, SuiteTask) else task.name for task in data.tasks)
    made = f"Made by submodgym {data.version} with seed {data.seed}, on {played}"
    parts = [
        _WRAPPING,
        f"<h1>{as_html(tables.title(data))}</h1>",
        *(f'<p class="warning">{as_html(warning)}</p>' for warning in data.warnings),
        *_charts(data),
        "<h2>The figures</h2>",
        *(_table(*table) for table in tables.tables(data)),
        "<ul>" + "".join(f"<li>{as_html(line)}</li>" for line in tables.remarks(data)) + "</ul>",
        f"<p>{as_html(made)}.</p>",
    ]
    return document(tables.title(data), parts)
