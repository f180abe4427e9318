"""A result in words and columns, for the terminal and the report alike."""

import math
import textwrap
from collections.abc import Sequence

from rich.cells import cell_len

from ..envs.registry import REAL_TASKS, full_id
from ..errors import printable
from ..files.numerals import in_full
from .result_records import INFEASIBLE, SOFT_BUDGET, AgentRow, Comparison, Optimum

LINE_WIDTH = 110  # Of printed sentences.
# The heading of each group of agents.
APART = {
    None: "",
    SOFT_BUDGET: "May pass the budget, so not ranked:",
    INFEASIBLE: "Infeasible, since it ignores the budgets per type, so not ranked:",
}
_OPTIMA = ("adaptive", "non-adaptive")
_SPLITS = {None: "", "train": " of training data", "test": " of test data"}


def decimals(data: Comparison) -> int:
    """Return how many decimals show the largest mean to four figures."""
    top = max(abs(row.mean) for row in data.agents)
    return max(1, 3 - math.floor(math.log10(top))) if top > 0 else 1


def rounded_down(ratio: float | None) -> str:
    """Write a certificate to three decimals. It is a promise, so it must not be rounded up."""
    return "-" if ratio is None else f"{math.floor(ratio * 1000 + 1e-9) / 1000:.3f}"


def shown_ratio(ratio: float | None) -> str:
    """Write a ratio to three decimals, or a dash for none."""
    return "-" if ratio is None else f"{ratio:.3f}"


def proven(row: AgentRow, against: str) -> float | None:
    """Return the ratio that is proven for the agent against the "adaptive" or the "non-adaptive" optimum."""
    return next((g.ratio for g in row.guarantees if g.against == against), None)


def groups(data: Comparison) -> list[tuple[str, list[AgentRow]]]:
    """The ranked agents, best first, and then those shown apart, each group after its heading."""
    rows = sorted(data.agents, key=lambda row: -row.mean)
    parts = [(heading, [row for row in rows if row.apart == kind]) for kind, heading in APART.items()]
    return [(heading, members) for heading, members in parts if members]


def _plans_differ(data: Comparison) -> bool:
    """Whether some agent is certified against a bound of the best plan's own."""
    certified = any(row.certified_plan is not None for row in data.agents)
    return certified and data.best_plan is not None and data.best_plan.ci95 != data.optimum.ci95


def _too_uncertain(data: Comparison, row: AgentRow) -> bool:
    """Whether a ranked agent's estimate passes the exact optimum, which can only be luck."""
    return data.optimum.is_exact and not row.apart and (row.ratio or 0) > 1 + 1e-9


def cells(data: Comparison) -> tuple[list[str], list[list[str]]]:
    """Return the column names, and the rows. A group's heading is a row of one cell."""
    names = ["Agent", "Mean ± 95%", "Behind the top", "Spend", "Proven policy", "Proven plan", "Ratio", "Certified"]
    if _plans_differ(data):
        names.append("Certified plan")
    if data.agents[0].promised:
        names.append("Model promised")
    names += [metric.capitalize() for metric in data.agents[0].metrics]
    rows = []
    for heading, members in groups(data):
        if heading:
            rows.append([heading])
        rows += [_agent_cells(data, row, members[0]) for row in members]
    return names, rows


def _agent_cells(data: Comparison, row: AgentRow, top: AgentRow) -> list[str]:
    """Return one agent's row. `top` is the best of its group."""
    places = decimals(data)
    behind = "-"
    if not row.apart and row is not top:
        mean, _, high = data.difference(top.name, row.name)
        behind = f"{mean:.{places}f} ± {high - mean:.{places}f}"
    spend = in_full(row.mean_cost, 4)
    if row.overspends:
        spend += "!"
    line = [row.name, f"{row.mean:.{places}f} ± {row.margin:.{places}f}", behind, spend]
    for against in _OPTIMA:
        ratio = proven(row, against)
        line.append("-" if ratio is None else f"{ratio:.4f}")
    line.append("uncertain" if _too_uncertain(data, row) else shown_ratio(row.ratio))
    line.append(rounded_down(row.certified))
    if _plans_differ(data):
        line.append(rounded_down(row.certified_plan))
    if row.promised:
        line.append(f"{row.promised.mean:.{places}f} ± {row.promised.margin:.{places}f}")
    return line + [f"{metric.mean:.4f} ± {metric.margin:.4f}" for metric in row.metrics.values()]


def split_played(data: Comparison) -> str | None:
    """The split of a real task's data. A stored result that records none played the training data."""
    if data.has("split"):
        return data.split
    return "train" if data.env in map(full_id, REAL_TASKS) else None


def title(data: Comparison) -> str:
    """Return the heading of a comparison."""
    episodes = f"{data.episodes:,} episodes{_SPLITS[split_played(data)]}"
    return f"{data.env}: {data.unit} with a budget of {in_full(data.budget)}, over {episodes}"


def _bound_in_words(what: str, bound: Optimum, places: int) -> str:
    if bound.ci95 is None:
        return f"No bound on the best {what} applies here, so no agent is certified."
    low, high = bound.ci95
    if bound.is_exact and low == high:
        return f"The best {what} is exactly {bound.value:.{places + 2}f} ({bound.method})."
    limit = math.ceil(high * 10**places - 1e-6) / 10**places  # A limit must not be rounded down.
    return f"The best {what} is at most {limit:.{places}f} (bound: {bound.limit_method or bound.method})."


def best_possible(data: Comparison) -> str:
    """Return the sentences on the optimum or its bound, and on the best plan where that differs."""
    optimum = data.optimum
    places = decimals(data)
    sentences = [_bound_in_words("possible", optimum, places)]
    if optimum.value is None or optimum.ci95 is None:
        return sentences[0]
    low, high = optimum.ci95
    if optimum.value != high:
        estimate = f"{optimum.value:.{places}f} ± {optimum.value - low:.{places}f}"
        is_same = optimum.limit_method in (None, optimum.method)
        name = "its estimate" if is_same else f"an estimate of the {optimum.method} bound"
        sentences.append(f"Ratios are against {name}, {estimate}.")
    if data.best_found and not optimum.is_exact:
        best = f"{data.best_found.value:.{places}f} ({data.best_found.agent})"
        sentences.append(f"The best found is {best}; the gap above it may be the bound's.")
    if data.best_plan and _plans_differ(data):
        sentences.append(_bound_in_words("plan", data.best_plan, places))
    return " ".join(sentences)


def warnings(data: Comparison) -> list[str]:
    """Return the result's warnings. A stored one that has no such key gets a warning about its certificates."""
    earlier = "An earlier release certified these agents with Student's interval, which can be too high: run it again."
    return [f"Warning: {warning}" for warning in (data.warnings if data.has("warnings") else [earlier])]


def remarks(data: Comparison) -> list[str]:
    """Return the sentences under the table, which explain its columns and its oddities."""
    lines = [
        "Behind the top: the gap to the first agent, paired on the same episodes.",
        "Proven: the share that a theorem promises of the best adaptive policy, and of the best plan fixed in advance.",
        "Ratio: the mean's share of the best possible, or of its bound. It is an estimate.",
        "Certified: the share that the agent reaches at least, with 95% confidence. --precision brings the two closer.",
    ]
    if _plans_differ(data):
        lines.append("Certified plan: the same against the best plan, for the agents that do not adapt.")
    lines += _on_real_outcomes(data)
    if any(_too_uncertain(data, row) for row in data.agents):
        lines.append(
            "Uncertain: the episodes were luckier than the optimum's mean, so the ratio is too uncertain to give."
        )
    if data.could_tighten:
        lines.append("A costlier bound may be tighter here: --tighten runs it.")
    lines += [_on_choice(row.name, row.chose) for row in data.agents if row.chose]
    if data.wrappers:
        through = ", ".join(data.wrappers)
        lines.append(f"Played through {through}. No mean then has a closed form, so certificates need more episodes.")
    lines += _on_guarantees(data)
    if data.soft_optimum:
        lines.append("Agents that keep to the budget only on average are certified against the hindsight bound.")
    for row in data.agents:
        if row.overspends:
            lines.append(f"! {row.name} overspends: its mean spend passes the budget.")
        if row.illegal_actions:
            lines.append(f"{row.name} chose {row.illegal_actions:.3g} illegal actions an episode.")
    return lines


def _on_real_outcomes(data: Comparison) -> list[str]:
    """Say that the premise fails, what the model's promise is, and why there may be few episodes."""
    lines = []
    if data.agents[0].promised:
        lines.append("Model promised: the mean where outcomes are drawn from the model, so that the premise holds.")
    if data.model_flaw:
        lines.append(f"The premise fails here: {data.model_flaw}.")
    if data.records:
        lines.append(
            f"There are {data.records:,} real episodes. None is played twice, or intervals would be too narrow."
        )
    return lines


def _on_choice(portfolio: str, chosen: dict[str, int]) -> str:
    """Say which members a portfolio took. `chosen` has the number of instances for each."""
    if sum(chosen.values()) > 1:
        members = ", ".join(f"{name} on {count:,}" for name, count in chosen.items()) + " of the instances"
    else:
        members = ", ".join(chosen)
    return f"{portfolio} chose {members}, in a trial that may err."


def _on_guarantees(data: Comparison) -> list[str]:
    """Say why agents have no guarantee, once for each reason, and whether the others rest on samples."""
    names_by_reason: dict[str, list[str]] = {}
    for row in data.agents:
        if not any(guarantee.applies for guarantee in row.guarantees):
            for why in dict.fromkeys(guarantee.why for guarantee in row.guarantees):
                names_by_reason.setdefault(why, []).append(row.name)
    lines = [f"No guarantee applies to {', '.join(names)}: {why}." for why, names in names_by_reason.items()]
    if any(guarantee.applies and guarantee.is_sampled for row in data.agents for guarantee in row.guarantees):
        lines.append("Gains are sampled here, so the proven shares hold up to the sampling error.")
    return lines


def aligned(names: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1) -> list[str]:
    """Return a table's lines, with the first `text_columns` flush left and the others flush right.

    Cells stay text: nothing in them can steer a terminal.
    """
    table = [[printable(cell) for cell in row] for row in (names, *rows)]
    widths = [max(cell_len(row[column]) for row in table if len(row) > 1) for column in range(len(names))]
    lines = []
    for row in table:
        padded = []
        for column, cell in enumerate(row):
            padding = " " * (widths[column] - cell_len(cell))
            padded.append(cell + padding if column < text_columns else padding + cell)
        lines.append("  ".join(padded).rstrip())
    return [lines[0], "  ".join("-" * width for width in widths), *lines[1:]]


def markdown(names: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Return a table in Markdown, with its cells escaped."""

    def line(row: Sequence[object]) -> str:
        return "| " + " | ".join(printable(cell).replace("|", "\\|").replace("<", "&lt;") for cell in row) + " |\n"

    return line(names) + "|" + "---|" * len(names) + "\n" + "".join(map(line, rows))


def assumptions(sentences: Sequence[str]) -> list[str]:
    """The lines that close a printed answer."""
    wrapped = [
        textwrap.fill(printable(line), LINE_WIDTH, initial_indent="- ", subsequent_indent="  ") for line in sentences
    ]
    return ["", "Assumed:", *wrapped] if sentences else []


def as_text(data: Comparison) -> str:
    """Return the result as it is printed."""
    lines = [best_possible(data), *warnings(data), *remarks(data)]
    notes = [textwrap.fill(printable(line), LINE_WIDTH, subsequent_indent="  ") for line in lines]
    return "\n".join([printable(title(data)), "", *aligned(*cells(data)), "", *notes, *assumptions(data.assumed)])
