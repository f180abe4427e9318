"""A plan or a round of advice, in tables and sentences."""

import math
import textwrap

from ...errors import printable
from ...files.numerals import in_full
from ..table import Data, aligned, assumptions, rounded_down

Table = tuple[list[str], list[list[str]]]
MOST_PRINTED = 60


def amount(value: float, margin: float = 0.0) -> str:
    """To five figures, or to the two that count in its margin."""
    margin *= margin > 1e-6 * abs(value)  # Less is rounding.
    scale = margin or abs(value) / 1000
    places = max(0, 1 - math.floor(math.log10(scale))) if scale > 0 else 0
    text = f"{value:,.{places}f}"
    return f"{text} ± {margin:,.{places}f}" if margin else text.rstrip("0").rstrip(".") if places else text


def _value(data: Data) -> str:
    return amount(data["value"], data["ci95"][1] - data["value"])


def budget_of(data: Data) -> str:
    return " + ".join(map(str, data["by_type"])) if data["by_type"] else in_full(data["budget"])


def purchases_table(data: Data, most: int | None = None) -> Table:
    rows = data["purchases"]
    top, total = max((abs(row["gain"]) for row in rows), default=0), math.fsum(row["gain"] for row in rows)
    places = max(0, 3 - math.floor(math.log10(top))) if top > 0 else 0
    cents = 2 * any(row["cost"] % 1 for row in [*rows, {"cost": data["spend"]}])

    def line(label: str, count: int, cost: float, gain: float) -> list[str]:
        return [label, f"{count:,}", in_full(cost) if 0 < cost < 0.1 else f"{cost:,.{cents}f}", f"{gain:,.{places}f}"]

    lines = [line(row["label"], row["count"], row["cost"], row["gain"]) for row in rows[:most]]
    if len(lines) < len(rows):
        lines.append([f"and {len(rows) - len(lines):,} more, which --csv lists"])
    lines += [["The way back", "", line("", 0, data["way_back"], 0)[2], ""]] if data.get("way_back") else []
    lines.append(line("Total", sum(row["count"] for row in rows), data["spend"], total))
    return ["Buy", "Count", "Cost", "Gain"], lines


def curve_table(data: Data) -> Table:
    rows = [[budget_of(point), in_full(point["spend"]), _value(point)] for point in data["curve"]]
    return ["Budget", "Spend", "Value"], rows


def limit_tables(data: Data) -> list[Table]:
    """The spend by group, and the limits, where there are any."""
    groups = [[group["name"], f"{group['count']:,}", in_full(group["spend"])] for group in data.get("groups", ())]
    limits = [
        [
            row["name"],
            *("" if row[key] is None else in_full(row[key]) for key in ("at_least", "used", "at_most")),
            "yes" * row["binds"],
        ]
        for row in data.get("limits", ())
    ]
    tables = [(["Group", "Count", "Spend"], groups), (["Limit", "At least", "Used", "At most", "Binds"], limits)]
    return [table for table in tables if table[1]]


def title(data: Data) -> str:
    if "target" in data:
        return f"A plan for a target of {in_full(data['target'])}"
    if "agent" in data:
        return f"What to buy next, with {in_full(data['remaining'])} of the budget left"
    return f"A plan for a budget of {budget_of(data)}"


def findings(data: Data) -> list[str]:
    """What a plan is worth, in sentences."""
    spend = "at most " * data["costs_may_fall"] + in_full(data["spend"])
    lines = [f"It spends {spend}, for {_value(data)} {data['unit']} on average ({data['valued']}).", _certified(data)]
    if "share_covered" in data:
        lines[0] += f" That is {data['share_covered']:.1%} of all."
    if "mean_distance" in data:
        lines[0] += f" {_service(data)}"
    if data.get("opening"):
        lines.append(f"The value includes {amount(data['opening'])} from the start.")
    if "target" in data:
        least = "less" if data["least_spend"] == data["spend"] else f"less than {in_full(data['least_spend'])}"
        lines[1] = f"No plan reaches the target for {least}."
    lines += [may_fail(name) for name in data.get("may_fail", ())]
    if data.get("unspent"):
        lines.append(data["unspent"])
    if data["adapting"]:
        lines.append(_adapting(data))
    if own := data["given"]:
        verdict = _against_by_distance(data, own) if "unserved_places" in own else _against(data, own)
        lines.append(f"Your plan spends {in_full(own['spend'])}, for {_value(own)}. {verdict}")
        lines += [f"Your plan breaks {' and '.join(own['breaks'])}."] if own.get("breaks") else []
    return lines


def may_fail(limit: str) -> str:
    """That a lower limit rests on luck."""
    return f"It may fail to meet {limit}, since a failure can leave what that needs unlinked."


def _service(data: Data) -> str:
    if data["mean_distance"] is None:
        return "No place is served."
    mean = in_full(data["mean_distance"], 7)
    unserved = data.get("unserved_places", 0)
    if unserved == 0:
        return f"The mean distance is {mean}."
    count = "1 place is" if unserved == 1 else f"{in_full(unserved, 3 if unserved % 1 else 12)} places are"
    on_average = " on average" if unserved % 1 else ""
    return f"The mean distance is {mean} for those served, and {count} unserved{on_average}."


def _against_by_distance(ours: Data, own: Data) -> str:
    """Mean distances compare only where both plans serve about as many places."""
    is_comparable = abs(ours["unserved_places"] - own["unserved_places"]) < 0.01
    if not (is_comparable and ours["mean_distance"] and own["mean_distance"]):
        return f"{_service(own)} {_against(ours, own)}"
    excess = own["mean_distance"] / ours["mean_distance"] - 1
    if abs(excess) < 1e-9:
        return f"{_service(own)} That is the same as ours."
    return f"{_service(own)} That is {abs(excess):.1%} {'longer' if excess > 0 else 'shorter'} than ours."


def _certified_by_distance(data: Data) -> str:
    least = data["least_mean_distance"]
    if least == 0 < data["mean_distance"]:
        return "No bound shows how far its mean distance is above the least"
    plans = "No plan with your choices" if data["choices_fixed"] else "No plan"
    if data["unserved_places"]:
        plans += " that serves the same places"
    excess = math.ceil(1e4 * (data["mean_distance"] / least - 1) - 1e-6) / 1e4 if least else 0.0
    return f"{plans} has a mean distance below {in_full(least, 7)}, so ours is at most {excess:.2%} above the least"


def _against(ours: Data, own: Data) -> str:
    gap, margin = ours["value"] - own["value"], math.hypot(*(p["ci95"][1] - p["value"] for p in (ours, own)))
    if abs(gap) <= margin + 1e-9 * abs(own["value"]):
        return "Ours brings the same" + ", within the sampling error" * (margin > 0) + "."
    share = f" ({abs(gap) / own['value']:.1%})" if own["value"] > 0 else ""
    return f"Ours brings {amount(abs(gap), margin)} {'more' if gap > 0 else 'less'}{share}."


def _certified(data: Data) -> str:
    if data["exact"]:
        return f"No plan{' with your choices' * data['choices_fixed']} is better: it was found by {data['method']}."
    found = f"It was found by {data['method']}"
    if data["certified_plan"] is None:
        return f"{found}. It has no certificate, since {data['uncertified']}."
    best = "the best plan" + " with your choices" * data["choices_fixed"]
    sure = "" if data["valued"] == "exact" else ", with 95% confidence"
    if data.get("least_mean_distance") is not None:
        return f"{found}. {_certified_by_distance(data)}{sure}."
    return f"{found}, and is certified to reach {rounded_down(data['certified_plan'])} of {best}{sure}."


def _adapting(data: Data) -> str:
    more, how = data["adapting"], "Adapting after each purchase, with advise,"
    if more["gain"] is None:
        return f"{how} may bring more. Measuring that would be slow here: use compare."
    gain, noise = amount(more["gain"], more["ci95"][1] - more["gain"]), 1e-9 * abs(data["value"])
    if more["ci95"][0] > noise:
        return f"{how} would bring {gain} more" + (
            f" ({more['gain'] / data['value']:.1%})." if data["value"] > 0 else "."
        )
    if not more["episodes"]:
        return f"{how} would bring no more."
    outcome = "did worse than this plan" if more["ci95"][1] < -noise else "brought no clear gain"
    return f"{how} {outcome} in {more['episodes']:,} simulations: {gain}."


GAIN = "Gain: what a row adds to those above it."


def as_text(data: Data) -> str:
    parts = [[title(data)], aligned(*purchases_table(data, MOST_PRINTED))]
    parts.append([textwrap.fill(printable(line), 110, break_on_hyphens=False) for line in (GAIN, *findings(data))])
    parts += [aligned(*table) for table in limit_tables(data)]
    if data["given"]:
        names, rows = purchases_table(data["given"], MOST_PRINTED)
        parts.append(aligned(["Your plan", *names[1:]], rows))
    if data["curve"]:
        parts.append(aligned(*curve_table(data), text_columns=0))
    return "\n".join(["\n\n".join("\n".join(part) for part in parts), *assumptions(data)])
