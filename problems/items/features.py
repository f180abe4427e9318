"""The items family's candidates observation. Changing a column needs a new feature version."""

import numpy as np

from ...arrays import Array
from ...engine.jit import kernel
from ...engine.ledger import share
from ..knapsack import fractional_knapsack

COLUMNS = (
    "stop",
    "legal",
    "gain / the highest",
    "gain per expected cost / the highest",
    "expected gain per cost / the highest",
    "surplus at the budget's marginal value / the highest",
    "expected cost / remaining",
    "worst cost / remaining",
    "least cost / remaining",
    "gain / outlook",
    "share that a fractional knapsack takes",
    "density against the marginal value",
    "share of the others' planned gain that stays affordable after it",
    "worst cost against the dearest planned item's",
    "gain, and the best single gain that fits after it / the highest",
    "gain / its gain before any pick",
)
CONTEXT = (
    "outlook / first outlook",
    "remaining / budget",
    "marginal value x remaining / outlook",
    "highest gain / outlook",
    "share of items that are legal",
)
LEVELS = ("has no chance", "gain / the highest at any level")
N_COLUMNS, N_CONTEXT = len(COLUMNS), len(CONTEXT)
FREE = 1e-12  # Stands in for a cost of 0, as a share of the budget.


@kernel
def describe(
    by_level: Array, first: Array, chances: Array, costs: Array, order: Array, legal: Array, budget: Array
) -> tuple[Array, Array]:
    """`budget` holds what is left, the whole budget, and the first outlook."""
    room, n = max(budget[0], 0.0), len(by_level)
    gains, prices, ratios = np.zeros((n, 1)), np.zeros((n, 1)), np.zeros(n)
    free = FREE * max(budget[1], FREE)
    for item in range(n):
        for level in range(costs.shape[1] if legal[item] else 0):
            gains[item, 0] += chances[item, level] * by_level[item, level]
            prices[item, 0] += chances[item, level] * costs[item, level]
            ratios[item] += chances[item, level] * by_level[item, level] / max(costs[item, level], free)
    outlook, rate, shares = fractional_knapsack(gains, prices, room)

    worst, planned, best, dearest = np.empty(n), np.zeros(n + 1), np.zeros(n + 1), 0.0
    for place in range(n):
        item = order[place]
        worst[place] = costs[item, -1]
        planned[place + 1] = planned[place] + gains[item, 0] * shares[item, 0]
        best[place + 1] = max(best[place], gains[item, 0])
        if shares[item, 0] > 0:
            dearest = worst[place]

    raw, top = np.zeros((n, N_COLUMNS)), np.zeros(N_COLUMNS)
    for item in range(n):
        if legal[item]:
            gain, own = gains[item, 0], gains[item, 0] * shares[item, 0]
            raw[item, 2], raw[item, 3], raw[item, 4] = gain, gain / max(prices[item, 0], free), ratios[item]
            raw[item, 5], raw[item, 14] = gain - rate * prices[item, 0], gain
            for level in range(costs.shape[1]):
                after = room - costs[item, level] + free
                fit = np.searchsorted(worst, after, side="right")
                kept = planned[fit] - own * (costs[item, -1] <= after)
                raw[item, 12] += chances[item, level] * share(kept, planned[n] - own)
                raw[item, 14] += chances[item, level] * best[fit]
            for column in (2, 3, 4, 5, 14):
                top[column] = max(top[column], raw[item, column])

    rows = np.zeros((n + 1, N_COLUMNS), np.float32)
    rows[n, 0] = rows[n, 1] = 1
    for item in range(n):
        if legal[item]:
            rows[item, 1], rows[item, 10], rows[item, 12] = 1, shares[item, 0], share(raw[item, 12], 1.0)
            for column in (2, 3, 4, 5, 14):
                rows[item, column] = share(raw[item, column], top[column])
            rows[item, 6], rows[item, 7] = share(prices[item, 0], room), share(costs[item, -1], room)
            rows[item, 8], rows[item, 9] = share(costs[item, 0], room), share(gains[item, 0], outlook)
            rows[item, 11] = share(raw[item, 3] - rate, raw[item, 3] + rate)
            rows[item, 13] = share(costs[item, -1] - dearest, costs[item, -1] + dearest)
            rows[item, 15] = share(gains[item, 0], first[item])
    context = np.zeros(N_CONTEXT, np.float32)
    context[0], context[1] = share(outlook, budget[2]), share(room, budget[1])
    context[2], context[3] = share(rate * room, outlook), share(top[2], outlook)
    context[4] = legal.sum() / n
    return rows, context
