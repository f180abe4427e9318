"""A plan or a round of advice, in tables and sentences."""

import math
import textwrap

from ...errors import printable
from ...files.numerals import in_full
from ..table import LINE_WIDTH, aligned, assumptions, rounded_down
from .records import EXACTLY, Adapting, AdviceRecord, CurvePoint, GivenPlan, PlanRecord, SiteFigures, Valuation

Table = tuple[list[str], list[list[str]]]
PlanOrAdvice = PlanRecord | AdviceRecord
MOST_PRINTED = 60  # Rows of purchases.
GAIN = "Gain: what a row adds to those above it."


def amount(value: float, margin: float = 0.0) -> str:
    """Write a value to five figures or, if it has a margin, to the two that count in that."""
    if margin <= 1e-6 * abs(value):  # It is only rounding.
        margin = 0.0
    scale = margin or abs(value) / 1000
    places = max(0, 1 - math.floor(math.log10(scale))) if scale > 0 else 0
    text = f"{value:,.{places}f}"
    if margin:
        return f"{text} ± {margin:,.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def _value(plan: Valuation) -> str:
    return amount(plan.value, plan.margin)


def budget_of(plan: PlanRecord | CurvePoint) -> str:
    """Write the budget, as a sum where each type has its own."""
    return " + ".join(map(str, plan.by_type)) if plan.by_type else in_full(plan.budget)


def purchases_table(plan: Valuation | AdviceRecord, most: int | None = None) -> Table:
    """The first `most` purchases, and the total of them all."""
    rows = plan.purchases
    top = max((abs(row.gain) for row in rows), default=0)
    places = max(0, 3 - math.floor(math.log10(top))) if top > 0 else 0
    cents = 2 if plan.spend % 1 or any(row.cost % 1 for row in rows) else 0

    def money(cost: float) -> str:
        return in_full(cost) if 0 < cost < 0.1 else f"{cost:,.{cents}f}"

    def line(label: str, count: int, cost: float, gain: float) -> list[str]:
        return [label, f"{count:,}", money(cost), f"{gain:,.{places}f}"]

    lines = [line(row.label, row.count, row.cost, row.gain) for row in rows[:most]]
    if len(lines) < len(rows):
        lines.append([f"and {len(rows) - len(lines):,} more, which --csv lists"])
    if isinstance(plan, PlanRecord) and plan.way_back:
        lines.append(["The way back", "", money(plan.way_back), ""])
    lines.append(line("Total", sum(row.count for row in rows), plan.spend, math.fsum(row.gain for row in rows)))
    return ["Buy", "Count", "Cost", "Gain"], lines


def curve_table(plan: PlanRecord) -> Table:
    """Return the table of our plan's spend and value at each budget."""
    rows = [[budget_of(point), in_full(point.spend), _value(point)] for point in plan.curve]
    return ["Budget", "Spend", "Value"], rows


def limit_tables(plan: PlanRecord) -> list[Table]:
    """The spend by group, and the limits, where there are any."""
    groups = [[group.name, f"{group.count:,}", in_full(group.spend)] for group in plan.groups]
    limits = []
    for limit in plan.limits:
        figures = ["" if figure is None else in_full(figure) for figure in (limit.at_least, limit.used, limit.at_most)]
        limits.append([limit.name, *figures, "yes" if limit.binds else ""])
    tables = [(["Group", "Count", "Spend"], groups), (["Limit", "At least", "Used", "At most", "Binds"], limits)]
    return [table for table in tables if table[1]]


def title(answer: PlanOrAdvice) -> str:
    """Return the heading of a plan or of advice."""
    if isinstance(answer, AdviceRecord):
        return f"What to buy next, with {in_full(answer.remaining)} of the budget left"
    if answer.target is not None:
        return f"A plan for a target of {in_full(answer.target)}"
    return f"A plan for a budget of {budget_of(answer)}"


def with_choices(has_choices: bool) -> str:
    """Return the words that confine a claim to the plans that the user's choices leave, if there are choices."""
    return " with your choices" if has_choices else ""


def findings(plan: PlanRecord) -> list[str]:
    """What a plan is worth, in sentences."""
    lines = [_worth(plan)]
    if plan.least_spend is None:
        lines.append(_certified(plan))
    else:
        least = "less" if plan.least_spend == plan.spend else f"less than {in_full(plan.least_spend)}"
        lines.append(f"No plan{with_choices(plan.choices_fixed)} reaches the target for {least}.")
    if plan.opening:
        lines.append(f"The value includes {amount(plan.opening)} from the start.")
    lines += [may_fail(name) for name in plan.may_fail]
    if plan.unspent:
        lines.append(plan.unspent)
    if plan.adapting:
        lines.append(_adapting(plan.adapting, plan.value))
    if own := plan.given:
        verdict = _against(plan, own) if own.unserved_places is None else _against_by_distance(plan, own)
        lines.append(f"Your plan spends {in_full(own.spend)}, for {_value(own)}. {verdict}")
        if own.breaks:
            lines.append(f"Your plan breaks {' and '.join(own.breaks)}.")
    return lines


def _worth(plan: PlanRecord) -> str:
    spend = f"at most {in_full(plan.spend)}" if plan.costs_may_fall else in_full(plan.spend)
    sentences = [f"It spends {spend}, for {_value(plan)} {plan.unit} on average ({plan.valued})."]
    if plan.share_covered is not None:
        sentences.append(f"That is {plan.share_covered:.1%} of all.")
    if plan.has("mean_distance"):
        sentences.append(_service(plan))
    return " ".join(sentences)


def may_fail(limit: str) -> str:
    """Return the sentence that says that a lower limit rests on luck."""
    return f"It may fail to meet {limit}, since a failure can leave what that needs unlinked."


def _service(plan: SiteFigures) -> str:
    if plan.mean_distance is None:
        return "No place is served."
    mean = in_full(plan.mean_distance, 7)
    unserved = plan.unserved_places or 0
    if unserved == 0:
        return f"The mean distance is {mean}."
    if unserved == 1:
        others = "1 place is unserved"
    elif unserved % 1:
        others = f"{in_full(unserved, 3)} places are unserved on average"
    else:
        others = f"{in_full(unserved, 12)} places are unserved"
    return f"The mean distance is {mean} for those served, and {others}."


def _against_by_distance(ours: PlanRecord, own: GivenPlan) -> str:
    """Compare the user's plan with ours by mean distance, if both serve about as many places."""
    is_comparable = abs((ours.unserved_places or 0) - (own.unserved_places or 0)) < 0.01
    if not (is_comparable and ours.mean_distance and own.mean_distance):
        return f"{_service(own)} {_against(ours, own)}"
    excess = own.mean_distance / ours.mean_distance - 1
    if abs(excess) < 1e-9:
        return f"{_service(own)} That is the same as ours."
    return f"{_service(own)} That is {abs(excess):.1%} {'longer' if excess > 0 else 'shorter'} than ours."


def _certified_by_distance(plan: PlanRecord, mean: float, least: float) -> str:
    if least == 0 and mean > 0:
        return "No bound shows how far its mean distance is above the least"
    plans = f"No plan{with_choices(plan.choices_fixed)}"
    if plan.unserved_places:
        plans += " that serves the same places"
    # The excess is a promise, so it is rounded up.
    excess = math.ceil(1e4 * (mean / least - 1) - 1e-6) / 1e4 if least else 0.0
    return f"{plans} has a mean distance below {in_full(least, 7)}, so ours is at most {excess:.2%} above the least"


def _against(ours: Valuation, own: Valuation) -> str:
    """Compare the user's plan with ours by value."""
    gap = ours.value - own.value
    margin = math.hypot(ours.margin, own.margin)
    if abs(gap) <= margin + 1e-9 * abs(own.value):
        return "Ours brings the same, within the sampling error." if margin > 0 else "Ours brings the same."
    share = f" ({abs(gap) / own.value:.1%})" if own.value > 0 else ""
    return f"Ours brings {amount(abs(gap), margin)} {'more' if gap > 0 else 'less'}{share}."


def _certified(plan: PlanRecord) -> str:
    certificate = plan.certificate
    choices = with_choices(plan.choices_fixed)
    if certificate.exact:
        return f"No plan{choices} is better: it was found by {plan.method}."
    found = f"It was found by {plan.method}"
    if certificate.certified_plan is None:
        return f"{found}. It has no certificate, since {certificate.uncertified}."
    sure = "" if plan.valued == EXACTLY else ", with 95% confidence"
    if plan.least_mean_distance is not None and plan.mean_distance is not None:
        return f"{found}. {_certified_by_distance(plan, plan.mean_distance, plan.least_mean_distance)}{sure}."
    share = rounded_down(certificate.certified_plan)
    return f"{found}, and is certified to reach {share} of the best plan{choices}{sure}."


def _adapting(more: Adapting, value: float) -> str:
    how = "Adapting after each purchase, with advise,"
    if more.gain is None or more.ci95 is None:
        return f"{how} may bring more. Measuring that would be slow here: use compare."
    low, high = more.ci95
    gain = amount(more.gain, high - more.gain)
    noise = 1e-9 * abs(value)
    if low > noise:
        share = f" ({more.gain / value:.1%})" if value > 0 else ""
        return f"{how} would bring {gain} more{share}."
    if not more.episodes:
        return f"{how} would bring no more."
    outcome = "did worse than this plan" if high < -noise else "brought no clear gain"
    return f"{how} {outcome} in {more.episodes:,} simulations: {gain}."


def as_text(plan: PlanRecord) -> str:
    """The plan as it is printed."""
    parts = [[title(plan)], aligned(*purchases_table(plan, MOST_PRINTED))]
    parts.append(
        [textwrap.fill(printable(line), LINE_WIDTH, break_on_hyphens=False) for line in (GAIN, *findings(plan))]
    )
    parts += [aligned(*table) for table in limit_tables(plan)]
    if plan.given:
        names, rows = purchases_table(plan.given, MOST_PRINTED)
        parts.append(aligned(["Your plan", *names[1:]], rows))
    if plan.curve:
        parts.append(aligned(*curve_table(plan), text_columns=0))
    return "\n".join(["\n\n".join("\n".join(part) for part in parts), *assumptions(plan.assumed)])
