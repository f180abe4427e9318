"""What "ahead" and "level" mean across a sweep of budgets."""

from collections.abc import Sequence

from ...evaluation.result_records import Comparison
from ..study import Claim, mean

LEVEL = 0.05  # Means within this share of each other count as almost the same.


def leads(sweep: list[Comparison], winners: Sequence[str], losers: Sequence[str]) -> list[float]:
    """Return, by budget, the worst winner's lead over the best loser, as a share of the latter."""
    shares = []
    for data in sweep:
        worst_winner = min(mean(data, winner) for winner in winners)
        best_loser = max(mean(data, loser) for loser in losers)
        shares.append(worst_winner / max(1e-300, best_loser) - 1)
    return shares


def span(shares: list[float]) -> str:
    """Give the range of some shares, in percent."""
    return f"{min(shares):+.1%} to {max(shares):+.1%}"


def ahead(
    text: str, sweep: list[Comparison], winners: Sequence[str], losers: Sequence[str], ever: bool = False
) -> Claim:
    """Judge whether each winner beats each loser beyond the paired interval: at all budgets, or with `ever` at one."""
    clear = [all(data.difference(w, x)[1] > 0 for w in winners for x in losers) for data in sweep]
    measured = f"clearly so at {sum(clear)} of {len(sweep)} budgets; the lead is {span(leads(sweep, winners, losers))}"
    return Claim(text, any(clear) if ever else all(clear), measured)


def level(text: str, sweep: list[Comparison], one: str, other: str, within: float = LEVEL) -> Claim:
    """Judge whether two agents' means are `within` a share of each other at every budget."""
    gaps = leads(sweep, [one], [other])
    close = [abs(gap) <= within for gap in gaps]
    shown = f"{min(gaps):+.2%} to {max(gaps):+.2%}"
    measured = f"within {within * 100:g}% at {sum(close)} of {len(sweep)} budgets; the gap is {shown}"
    return Claim(text, all(close), measured)
