"""A plan or a round of advice as one HTML page."""

import numpy as np
from matplotlib.figure import Figure

from ...envs.maps import MOST_POINTS, paint_map
from ..charts import BLUE, RED, short
from ..report import as_html, chart, document, html_assumptions, html_table
from ..table import Data
from . import wording

MOST_BARS = 20


def gains(data: Data) -> Figure:
    rows = data["purchases"][:MOST_BARS]
    figure = Figure(figsize=(6, 1 + 0.3 * len(rows)), layout="constrained")
    axes = figure.add_subplot(xlabel=data["unit"], ylim=(len(rows) - 0.4, -0.6))
    axes.barh(range(len(rows)), [row["gain"] for row in rows], color=BLUE)
    axes.set_yticks(range(len(rows)), [short(row["label"]) for row in rows])
    return figure


def curve(data: Data) -> Figure:
    figure = Figure(figsize=(6, 3.4), layout="constrained")
    axes = figure.add_subplot(xlabel="budget", ylabel=data["unit"])
    budgets, values, highs = np.array(
        [(point["budget"], point["value"], point["ci95"][1]) for point in data["curve"]]
    ).T
    axes.errorbar(
        budgets,
        values,
        highs - values,
        fmt="o" if len(set(budgets)) < len(budgets) else "o-",
        color=BLUE,
        label="our plan at each budget",
    )
    if data["given"]:
        axes.plot(data["given"]["spend"], data["given"]["value"], "D", color=RED, label="your plan, at its spend")
    axes.grid(alpha=0.25)
    axes.legend()
    return figure


def plan_map(data: Data) -> Figure:
    figure = Figure(figsize=(7, 6))
    paint_map(figure.add_subplot(), data["map"])
    return figure


def page(data: Data, sentences: list[str]) -> str:
    count = len(data["purchases"])
    parts = [
        f"<h1>{as_html(wording.title(data))}</h1>",
        *(f"<p><strong>{as_html(line)}</strong></p>" for line in sentences[:1]),
        *(f"<p>{as_html(line)}</p>" for line in sentences[1:]),
        "<h2>What to buy</h2>" + f"<p>{wording.GAIN}</p>" + html_table(*wording.purchases_table(data)),
        *("<br>" + html_table(*table) for table in wording.limit_tables(data)),
        html_assumptions(data),
    ]
    if data.get("map"):
        caption = f"Of more than {MOST_POINTS:,} places or sites, an even sample is drawn."
        parts.append(
            chart("The map", caption * (len(data["map"]["places"]) > MOST_POINTS // 2), lambda: plan_map(data))
        )
    if count > 1:
        caption = f"The first {MOST_BARS} of {count:,} rows." * (count > MOST_BARS)
        parts.append(chart("Where the gain comes from", caption, lambda: gains(data)))
    if data.get("given"):
        parts.append("<h2>Your plan</h2>" + html_table(*wording.purchases_table(data["given"])))
    if data.get("curve"):
        parts += [
            chart("What another budget would bring", "", lambda: curve(data)),
            html_table(*wording.curve_table(data)),
        ]
    if data["notes"]:
        parts.append("<h2>What was read</h2>" + "".join(f"<p>{as_html(note)}</p>" for note in data["notes"]))
    parts.append(f"<p>Made by submodgym {as_html(data['version'])}.</p>")
    return document(wording.title(data), parts)
