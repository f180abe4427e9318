"""A plan or a round of advice as one HTML page."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...envs.maps import MOST_POINTS, paint_map
from ..charts import BLUE, RED, short
from ..report import as_html, chart, document, html_assumptions, html_table
from . import wording
from .records import PlanRecord

MOST_BARS = 20


def gains(answer: wording.PlanOrAdvice) -> Figure:
    """A bar for each of the first purchases."""
    rows = answer.purchases[:MOST_BARS]
    figure = Figure(figsize=(6, 1 + 0.3 * len(rows)), layout="constrained")
    axes = figure.add_subplot(xlabel=answer.unit, ylim=(len(rows) - 0.4, -0.6))
    axes.barh(range(len(rows)), [row.gain for row in rows], color=BLUE)
    axes.set_yticks(range(len(rows)), [short(row.label) for row in rows])
    return figure


def curve(plan: PlanRecord) -> Figure:
    """Our value at each budget, beside that of the user's plan."""
    figure = Figure(figsize=(6, 3.4), layout="constrained")
    axes = figure.add_subplot(xlabel="budget", ylabel=plan.unit)
    budgets, values, highs = np.array([(point.budget, point.value, point.ci95[1]) for point in plan.curve]).T
    has_equal_totals = len(set(budgets)) < len(budgets)  # Budgets by type can, and a line through them would mislead.
    axes.errorbar(
        budgets,
        values,
        highs - values,
        fmt="o" if has_equal_totals else "o-",
        color=BLUE,
        label="our plan at each budget",
    )
    if plan.given:
        axes.plot(plan.given.spend, plan.given.value, "D", color=RED, label="your plan, at its spend")
    axes.grid(alpha=0.25)
    axes.legend()
    return figure


def plan_map(points: dict[str, Any]) -> Figure:
    """Draw the places, and the sites or the tour of a plan."""
    figure = Figure(figsize=(4.6, 4.2))  # Small, so that its labels can be read on a phone.
    figure.set_layout_engine("constrained", rect=(0, 0.06, 1, 0.94))  # The strip below is for the legend.
    paint_map(figure.add_subplot(), points)
    return figure


def page(answer: wording.PlanOrAdvice, sentences: list[str]) -> str:
    """The whole page, which opens with `sentences`."""
    parts = [
        f"<h1>{as_html(wording.title(answer))}</h1>",
        *(f"<p><strong>{as_html(line)}</strong></p>" for line in sentences[:1]),
        *(f"<p>{as_html(line)}</p>" for line in sentences[1:]),
        "<h2>What to buy</h2>" + f"<p>{wording.GAIN}</p>" + html_table(*wording.purchases_table(answer)),
    ]
    if isinstance(answer, PlanRecord):
        parts += _plan_sections(answer)
    else:
        parts += [html_assumptions(answer.assumed), *_gains_section(answer)]
    if answer.notes:
        parts.append("<h2>What was read</h2>" + "".join(f"<p>{as_html(note)}</p>" for note in answer.notes))
    parts.append(f"<p>Made by submodgym {as_html(answer.version)}.</p>")
    return document(wording.title(answer), parts)


def _plan_sections(plan: PlanRecord) -> list[str]:
    parts = ["<br>" + html_table(*table) for table in wording.limit_tables(plan)]
    parts.append(html_assumptions(plan.assumed))
    if points := plan.map:
        is_thinned = len(points["places"]) > MOST_POINTS // 2
        caption = f"Of more than {MOST_POINTS:,} places or sites, an even sample is drawn." if is_thinned else ""
        parts.append(chart("The map", caption, lambda: plan_map(points)))
    parts += _gains_section(plan)
    if plan.given:
        parts.append("<h2>Your plan</h2>" + html_table(*wording.purchases_table(plan.given)))
    if plan.curve:
        parts.append(chart("What another budget would bring", "", lambda: curve(plan)))
        parts.append(html_table(*wording.curve_table(plan)))
    return parts


def _gains_section(answer: wording.PlanOrAdvice) -> list[str]:
    count = len(answer.purchases)
    if count <= 1:
        return []
    caption = f"The first {MOST_BARS} of {count:,} rows." if count > MOST_BARS else ""
    return [chart("Where the gain comes from", caption, lambda: gains(answer))]
