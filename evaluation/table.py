"""A result in words and columns, for the terminal and the report alike."""

import math
import textwrap
from collections.abc import Sequence

from rich.cells import cell_len

from ..envs.registry import REAL_TASKS, full_id
from ..errors import printable
from ..files.numerals import in_full
from .result_records import INFEASIBLE, SOFT_BUDGET, AgentRow, Comparison, Optimum

APART = {
    None: "",
    SOFT_BUDGET: "May pass the budget, so not ranked:",
    INFEASIBLE: "Infeasible, since it ignores the budgets per type, so not ranked:",
}
_OPTIMA = ("adaptive", "non-adaptive")
_SPLITS = {None: "", "train": " of training data", "test": " of test data"}


def decimals(data: Comparison) -> int:
    top = max(abs(row.mean) for row in data.agents)
    return max(1, 3 - math.floor(math.log10(top))) if top > 0 else 1


def rounded_down(ratio: float | None) -> str:
    """A certificate must not be rounded up."""
    return "-" if ratio is None else f"{math.floor(ratio * 1000 + 1e-9) / 1000:.3f}"


def shown_ratio(ratio: float | None) -> str:
    return "-" if ratio is None else f"{ratio:.3f}"


def proven(row: AgentRow, against: str) -> float | None:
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
    """No agent that keeps to the budget passes the exact optimum, so such an estimate is only luck."""
    return data.optimum.is_exact and not row.apart and (row.ratio or 0) > 1 + 1e-9


def cells(data: Comparison) -> tuple[list[str], list[list[str]]]:
    """The column names, and the rows. A group's heading is a row of one cell."""
    places, metrics = decimals(data), list(data.agents[0].metrics)
    names = ["Agent", "Mean ± 95%", "Behind the top", "Spend", "Proven policy", "Proven plan", "Ratio", "Certified"]
    plans = _plans_differ(data)
    names += ["Certified plan"] * plans
    rows = []
    for heading, members in groups(data):
        rows += [[heading]] * bool(heading)
        for row in members:
            behind = "-"
            if not heading and row is not members[0]:
                mean, _, high = data.difference(members[0].name, row.name)
                behind = f"{mean:.{places}f} ± {high - mean:.{places}f}"
            rows.append(
                [
                    row.name,
                    f"{row.mean:.{places}f} ± {row.margin:.{places}f}",
                    behind,
                    in_full(row.mean_cost, 4) + "!" * row.overspends,
                    *("-" if (ratio := proven(row, against)) is None else f"{ratio:.4f}" for against in _OPTIMA),
                    "uncertain" if _too_uncertain(data, row) else shown_ratio(row.ratio),
                    rounded_down(row.certified),
                    *[rounded_down(row.certified_plan)] * plans,
                    *(f"{m.mean:.4f} ± {m.margin:.4f}" for m in row.metrics.values()),
                ]
            )
    return names + [name.capitalize() for name in metrics], rows


def split_played(data: Comparison) -> str | None:
    """The split of a real task's data. A stored result that records none played the training data."""
    if data.has("split"):
        return data.split
    return "train" if data.env in map(full_id, REAL_TASKS) else None


def title(data: Comparison) -> str:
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
    earlier = "An earlier release certified these agents with Student's interval, which can be too high: run it again."
    return [f"Warning: {warning}" for warning in (data.warnings if data.has("warnings") else [earlier])]


def remarks(data: Comparison) -> list[str]:
    lines = [
        "Behind the top: the gap to the first agent, paired on the same episodes.",
        "Proven: the share that a theorem promises of the best adaptive policy, and of the best plan fixed in advance.",
        "Ratio: the mean's share of the best possible, or of its bound. It is an estimate.",
        "Certified: the share that the agent reaches at least, with 95% confidence. --precision brings the two closer.",
    ]
    if _plans_differ(data):
        lines.append("Certified plan: the same against the best plan, for the agents that do not adapt.")
    if any(_too_uncertain(data, row) for row in data.agents):
        lines.append(
            "Uncertain: the episodes were luckier than the optimum's mean, so the ratio is too uncertain to give."
        )
    if data.could_tighten:
        lines.append("A costlier bound may be tighter here: --tighten runs it.")
    for row in data.agents:
        if not row.chose:
            continue
        many = sum(row.chose.values()) > 1
        members = (name + f" on {count:,}" * many for name, count in row.chose.items())
        lines.append(f"{row.name} chose {', '.join(members)}{' of the instances' * many}, in a trial that may err.")
    if data.wrappers:
        through = ", ".join(data.wrappers)
        lines.append(f"Played through {through}. No mean then has a closed form, so certificates need more episodes.")
    failed: dict[str, list[str]] = {}
    for row in (row for row in data.agents if not any(g.applies for g in row.guarantees)):
        for why in dict.fromkeys(g.why for g in row.guarantees):
            failed.setdefault(why, []).append(row.name)
    lines += [f"No guarantee applies to {', '.join(names)}: {why}." for why, names in failed.items()]
    if any(g.applies and g.is_sampled for row in data.agents for g in row.guarantees):
        lines.append("Gains are sampled here, so the proven shares hold up to the sampling error.")
    if data.soft_optimum:
        lines.append("Agents that keep to the budget only on average are certified against the hindsight bound.")
    for row in data.agents:
        if row.overspends:
            lines.append(f"! {row.name} overspends: its mean spend passes the budget.")
        if row.illegal_actions:
            lines.append(f"{row.name} chose {row.illegal_actions:.3g} illegal actions an episode.")
    return lines


def aligned(names: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1) -> list[str]:
    """Columns padded to their widths. Cells stay text: nothing in them can steer a terminal."""
    table = [[printable(cell) for cell in row] for row in (names, *rows)]
    widths = [max(cell_len(row[column]) for row in table if len(row) > 1) for column in range(len(names))]
    lines = []
    for row in table:
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=False)]
        padded = [c + p if i < text_columns else p + c for i, (c, p) in enumerate(zip(row, pads, strict=True))]
        lines.append("  ".join(padded).rstrip())
    return [lines[0], "  ".join("-" * width for width in widths), *lines[1:]]


def markdown(names: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    def line(row: Sequence[object]) -> str:
        return "| " + " | ".join(printable(cell).replace("|", "\\|").replace("<", "&lt;") for cell in row) + " |\n"

    return line(names) + "|" + "---|" * len(names) + "\n" + "".join(map(line, rows))


def assumptions(sentences: Sequence[str]) -> list[str]:
    """The lines that close a printed answer."""
    wrapped = [textwrap.fill(printable(line), 110, initial_indent="- ", subsequent_indent="  ") for line in sentences]
    return ["", "Assumed:", *wrapped] if sentences else []


def as_text(data: Comparison) -> str:
    lines = [best_possible(data), *warnings(data), *remarks(data)]
    notes = [textwrap.fill(printable(line), 110, subsequent_indent="  ") for line in lines]
    return "\n".join([printable(title(data)), "", *aligned(*cells(data)), "", *notes, *assumptions(data.assumed)])
