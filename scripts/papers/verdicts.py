"""What "ahead" and "level" mean across a sweep of budgets."""

from collections.abc import Sequence

from ...evaluation.result_records import Comparison
from ..study import Claim, mean

LEVEL = 0.05  # Means within this share of each other count as almost the same.


def leads(sweep: list[Comparison], winners: Sequence[str], losers: Sequence[str]) -> list[float]:
    """By budget: the worst winner's lead over the best loser, as a share of the latter."""
    return [min(mean(d, w) for w in winners) / max(1e-300, *(mean(d, x) for x in losers)) - 1 for d in sweep]


def span(shares: list[float]) -> str:
    return f"{min(shares):+.1%} to {max(shares):+.1%}"


def ahead(
    text: str, sweep: list[Comparison], winners: Sequence[str], losers: Sequence[str], ever: bool = False
) -> Claim:
    """Held if every winner beats every loser by more than the paired interval at every budget, or at any."""
    clear = [all(data.difference(w, x)[1] > 0 for w in winners for x in losers) for data in sweep]
    measured = f"clearly so at {sum(clear)} of {len(sweep)} budgets; the lead is {span(leads(sweep, winners, losers))}"
    return Claim(text, any(clear) if ever else all(clear), measured)


def level(text: str, sweep: list[Comparison], one: str, other: str, within: float = LEVEL) -> Claim:
    gaps = leads(sweep, [one], [other])
    close = [abs(gap) <= within for gap in gaps]
    shown = f"{min(gaps):+.2%} to {max(gaps):+.2%}"
    return Claim(
        text, all(close), f"within {within * 100:g}% at {sum(close)} of {len(sweep)} budgets; the gap is {shown}"
    )
