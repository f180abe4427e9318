"""A benchmark's result as one HTML page."""

import numpy as np
from matplotlib.figure import Figure

from ..charts import GREY, RED, short
from ..report import as_html, chart, document, html_table
from ..table import Data
from . import tables
from .score import LOWEST

FAR_BEHIND = -0.05  # A lower lead is drawn here, with its figure.


def lead_against_time(data: Data) -> Figure:
    """A panel for each real task."""
    figure = Figure(figsize=(1 + 2.8 * len(data["tasks"]), 3.6), layout="constrained")
    panels, keys = figure.subplots(1, len(data["tasks"]), sharex=True, sharey=True, squeeze=False)[0], {}
    for axes, task in zip(panels, data["tasks"], strict=True):
        axes.set(xscale="log", title=task["name"], xlabel="milliseconds per decision")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
        axes.axhline(0, color=GREY, linewidth=0.6)
        greedy = {"lead": 0, "lead_ci95": [0, 0], "ms_per_decision": task["baseline_ms_per_decision"]}
        points = [("tuned greedy", greedy, "k", "s"), ("the planner", task["planner_entry"], RED, "D")]
        points += [
            (short(row["name"]), row["tasks"].get(task["name"]), f"C{n}", "o") for n, row in enumerate(data["agents"])
        ]
        for name, entry, colour, marker in (point for point in points if point[1] and point[1]["lead"] is not None):
            axes.plot([entry["ms_per_decision"]] * 2, 100 * np.maximum(entry["lead_ci95"], FAR_BEHIND), color=colour)
            place = entry["ms_per_decision"], 100 * max(entry["lead"], FAR_BEHIND)
            (keys[name],) = axes.plot(*place, "v" if entry["lead"] < FAR_BEHIND else marker, color=colour)
            axes.annotate(
                f" {entry['lead']:+.0%}" * (entry["lead"] < FAR_BEHIND),
                place,
                (4, -2),
                textcoords="offset points",
                fontsize=8,
            )
    panels[0].set_ylabel("lead over greedy (%)")
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=5)
    return figure


def picture(data: Data) -> Figure:
    """Every agent between greedy and the reference, a band for each task."""
    public, agents = data["size"] == tables.PUBLIC, data["agents"]
    bands = ["Overall"] * (not public) + [task["name"] for task in data["tasks"]]
    figure = Figure(figsize=(7, 1.6 + len(bands) * (0.25 + 0.1 * len(agents))), layout="constrained")
    axes = figure.add_subplot(xlabel="share of the best known" if public else "score", ylim=(len(bands) - 0.5, -0.5))
    axes.set_yticks(range(len(bands)), bands)
    for place in range(0, len(bands), 2):
        axes.axhspan(place - 0.5, place + 0.5, color="#f2f5f7", zorder=0)
    lines = [] if public else [(axes.axvline(0, color=GREY), "greedy")]
    lines.append((axes.axvline(1, color=RED), "best known" if public else "reference"))
    for number, agent in enumerate(agents):
        colour, marker, shift = f"C{number % 10}", "osD^v"[number % 5], 0.7 * ((number + 0.5) / len(agents) - 0.5)
        lines.append((axes.plot([], [], marker, color=colour)[0], short(agent["name"])))
        for place, band in enumerate(bands):
            entry = agent if band == "Overall" else agent["tasks"].get(band, {})
            if (value := entry.get("ratio" if public else "score")) is not None:
                limits = np.maximum(entry["ratio_ci95" if public else "ci95"], LOWEST)
                axes.plot(limits, [place + shift] * 2, color=colour)
                axes.plot(
                    max(value, LOWEST), place + shift, "<" if value < LOWEST else marker, color=colour, markersize=5
                )
    figure.legend(*zip(*lines, strict=True), loc="outside upper right", ncols=3)
    return figure


def page(data: Data) -> str:
    caption = "Lines are 95% intervals." + " An arrow stands for a score below -1." * (
        data["size"] != tables.PUBLIC and not tables.is_real(data)
    )
    made = f"Made by submodgym {data['version']} with seed {data['seed']}, on " + ", ".join(
        task.get("id", task["name"]) for task in data["tasks"]
    )
    parts = [
        f"<h1>{as_html(tables.title(data))}</h1>",
        *(f'<p class="warning">{as_html(warning)}</p>' for warning in data["warnings"]),
        chart(
            "Every agent on every task", caption, lambda: (lead_against_time if tables.is_real(data) else picture)(data)
        ),
        *(html_table(*table) + "<br>" for table in tables.tables(data)),
        "<ul>" + "".join(f"<li>{as_html(line)}</li>" for line in tables.remarks(data)) + "</ul>",
        f"<p>{as_html(made)}.</p>",
    ]
    return document(tables.title(data), parts)
