"""A result as one HTML page that needs no network and runs no script."""

import html
import io
import re
import shlex
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from ..errors import printable
from ..files.literals import as_flag
from . import charts, table
from .result_records import AgentRow, Comparison

MOST_BOUGHT = 8  # Purchases that are listed for each agent.
PHONE_COLUMNS = 4  # A wider table scrolls sideways on a phone.
# Where a long name, such as lookahead:depth=8,share=0.25, may wrap.
_BETWEEN_SETTINGS = re.compile(r"(?<=[:,])(?=[a-z])")

_CSS = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c242c; background: #fff; max-width: 62rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.5rem } h2 { font-size: 1.15rem; margin: 2.2rem 0 .2rem } h3 { font-size: 1rem; margin: .6rem 0 0 }
p, li { color: #48535e; margin: .3rem 0 } .wide { overflow-x: auto } svg { width: 100%; max-width: 46rem; height: auto }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .5rem; text-align: right; border-bottom: 1px solid #dfe4e9; white-space: nowrap }
th { white-space: normal; overflow-wrap: normal; vertical-align: bottom }
th:first-child, td:first-child { text-align: left; white-space: normal; min-width: 9rem }
td[colspan] { font-style: italic; color: #48535e } .warning { color: #a3341f }
.swipe { display: none; font-size: .8rem; text-align: right }
@media (max-width: 40rem) { h1 { font-size: 1.15rem } th, td { padding: .3rem; font-size: .9rem }
  th:first-child, td:first-child { min-width: 6rem; position: sticky; left: 0; background: #fff }
  td[colspan] div { max-width: 85vw; position: sticky; left: .3rem } .swipe { display: block } }
.bought { display: grid; grid-template-columns: repeat(auto-fill, minmax(17rem, 1fr)); gap: .4rem 2rem }
.bought td { font-size: .9rem; padding: .1rem .4rem } pre { background: #f2f5f7; padding: .8rem; white-space: pre-wrap }
"""


def as_html(value: object) -> str:
    """Escape a value, so that a page shows it as text."""
    return html.escape(printable(value))


def command(data: Comparison) -> str:
    """The command line that repeats a result."""

    def flag(name: str, *values: Any) -> list[str]:
        return [f"--{name.replace('_', '-')}", *map(as_flag, values)]

    words = ["submodgym", "compare", data.env.removeprefix("submodgym/").removesuffix("-v0")]
    for name, value in data.options.items():
        if name == "budget" and data.sweep:
            words += flag("budgets", *(part.options["budget"] for part in data.sweep))
        else:
            words += flag(name, value)
    split = table.split_played(data)
    if split and "split" not in data.options:
        words += flag("split", split)
    words += flag("agents", *(row.name for row in data.agents))
    if data.precision:
        words += flag("episodes", data.first_episodes) + flag("precision", data.precision)
    else:
        words += flag("episodes", data.episodes)
    if data.tighten == bool(data.options.get("resample")):  # With agents named, it is not the default.
        words += flag("tighten" if data.tighten else "no_tighten")
    return shlex.join(words + flag("seed", data.seed))


def chart(heading: str, caption: str, draw: Callable[[], Figure]) -> str:
    """Return a section with the figure from `draw` as inline SVG, which is the same on every run."""
    drawing = io.StringIO()
    with matplotlib.rc_context({**charts.STYLE, "svg.hashsalt": heading}), warnings.catch_warnings(action="ignore"):
        draw().savefig(drawing, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    svg = drawing.getvalue().partition("<svg")[2]
    svg = re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg, count=2)  # HTML needs neither namespace.
    return f'<h2>{heading}</h2><p>{caption}</p><svg role="img" aria-label="{heading}"{svg}'


def html_table(names: list[str], rows: list[list[str]]) -> str:
    """Return a table with these column names. A row of one cell is a heading."""

    def line(row: list[str]) -> str:
        if len(row) == 1:
            return f'<tr><td colspan="{len(names)}"><div>{as_html(row[0])}</div></td></tr>'
        name, *figures = map(as_html, row)
        name = _BETWEEN_SETTINGS.sub("<wbr>", name)
        return "<tr>" + "".join(f"<td>{cell}</td>" for cell in (name, *figures)) + "</tr>"

    head = "".join(f"<th>{as_html(name)}</th>" for name in names)
    body = "".join(map(line, rows))
    hint = ""
    if len(names) > PHONE_COLUMNS:  # A phone shows no scroll bar.
        hint = '<p class="swipe">Swipe for more columns &rarr;</p>'
    return f'{hint}<div class="wide"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def html_assumptions(sentences: list[str]) -> str:
    """Return the section that lists what was assumed, if anything was."""
    items = "".join(f"<li>{as_html(line)}</li>" for line in sentences)
    return f"<h2>Assumed</h2><ul>{items}</ul>" if items else ""


def _bought(row: AgentRow) -> str:
    lines = [[entry.label, f"{entry.per_episode:.3g}"] for entry in row.bought[:MOST_BOUGHT]]
    return f"<div><h3>{as_html(row.name)}</h3>{html_table(['Purchase', 'Per episode'], lines)}</div>"


def _on_objects(data: Comparison) -> str:
    if any(str(value).startswith("<") for value in data.options.values()):
        return "<p>A value in angle brackets was a Python object: give its file instead.</p>"
    return ""


def _on_wrappers(data: Comparison) -> str:
    if data.wrappers:
        return "<p>The command leaves out the wrappers: give the wrapped environment to submodgym.compare.</p>"
    return ""


def page(data: Comparison) -> str:
    """Return the whole page of a comparison."""
    parts = [
        f"<h1>{as_html(table.title(data))}</h1>",
        *(f"<p>{as_html(note)}</p>" for note in data.notes),
        html_table(*table.cells(data)),
        f"<p><strong>{as_html(table.best_possible(data))}</strong></p>",
        *(f'<p class="warning">{as_html(warning)}</p>' for warning in table.warnings(data)),
        "<ul>" + "".join(f"<li>{as_html(line)}</li>" for line in table.remarks(data)) + "</ul>",
        html_assumptions(data.assumed),
    ]
    if sweep := data.sweep:
        caption = "The rest of this page shows the last budget."
        parts.append(chart("Value against budget", caption, lambda: charts.by_budget(sweep)))
    if len(data.agents) > 1:
        caption = "Lines are 95% intervals. One that crosses zero shows no clear difference."
        parts.append(chart("How far is each agent behind the best?", caption, lambda: charts.gap_to_best(data)))
    floor = "A floor is the proven ratio times its optimum or, where that is unknown, times the least it can be."
    parts += [
        chart("Between the proof and the best possible", floor, lambda: charts.floor_and_bound(data)),
        chart("Value against spend", "The mean value once this much is spent.", lambda: charts.value_by_spend(data)),
        chart("Spread over episodes", "The range, the middle half and the median.", lambda: charts.spread(data)),
    ]

    parts += [
        f'<h2>Bought most</h2><div class="bought">{"".join(map(_bought, charts.ranked(data)))}</div>',
        f"<h2>Repeat it</h2><pre>{as_html(command(data))}</pre>",
        _on_objects(data),
        _on_wrappers(data),
        f"<p>Made by submodgym {as_html(data.version)}.</p>",
    ]
    return document(table.title(data), parts)


def document(title: str, parts: list[str]) -> str:
    """Wrap the parts of a body in a page, whose policy lets it fetch and run nothing."""
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">"
        f"<title>{as_html(title)}</title><style>{_CSS}</style></head><body>\n" + "\n".join(parts) + "\n</body></html>\n"
    )
