"""The items family's candidates observation. Changing a column needs a new feature version."""

from typing import Any

import numpy as np

from ...arrays import Array
from ...engine.jit import kernel, threaded
from ...engine.ledger import OPEN, SPENT, Ledger, share
from ...problems.columns import ITEM_COLUMNS
from ...problems.constraints.choices import first_gains
from ...problems.constraints.item_costs import ItemRules, fitting
from ...problems.knapsack import pack, simple_knapsack
from .rows import FREE, blank_rows, contrast, write_row
from .scale import scale_by
from .ways import item_rules

N_COLUMNS = len(ITEM_COLUMNS)


def features(state: Any) -> tuple[Array, Array]:
    problem = state.problem
    return _describe(
        state.level_gains(),
        first_gains(problem),
        item_rules(state),
        state.ledger,
        scale_by(value_estimate, state.problem),
    )


def value_estimate(state: Any) -> float:
    return simple_knapsack(state.gains() * state.legal(), state.costs(), max(state.remaining, 0))[0]


def level_features(state: Any) -> Array:
    gains, chances = np.where(state.legal()[:, None], state.level_gains(), 0.0), state.problem.rules.chances
    return np.array([chances.ravel() == 0, gains.ravel() / (np.abs(gains).max() or 1)], np.float32).T


@kernel
def _look_ahead(rules: ItemRules, gains: Array, taken: Array, room: float) -> tuple[Array, Array, float]:
    """By item: the share of the others' planned gain that stays affordable, and its gain with the best one after it.

    Also the worst cost of the dearest planned item.
    """
    n, dearest = len(gains), 0.0
    planned, best, kept, onward = np.zeros(n + 1), np.zeros(n + 1), np.zeros(n), gains.copy()
    for place, item in enumerate(rules.order):  # Of the cheapest so many.
        planned[place + 1], best[place + 1] = planned[place] + gains[item] * taken[item], max(best[place], gains[item])
        dearest = rules.worst[place] if taken[item] > 0 else dearest
    for item in range(n):
        own = gains[item] * taken[item]
        for level in range(rules.costs.shape[1]):
            left = room - rules.costs[item, level]
            count = fitting(rules, left)
            others = planned[count] - own * (rules.costs[item, -1] <= left + rules.slack)
            kept[item] += rules.chances[item, level] * share(others, planned[n] - own)
            onward[item] += rules.chances[item, level] * best[count]
    return kept, onward, dearest


@threaded
def _describe(by_level: Array, first: Array, rules: ItemRules, ledger: Ledger, scale: float) -> tuple[Array, Array]:
    n, room, free = len(by_level), max(rules.limit - ledger.totals[SPENT], 0.0), FREE * max(rules.limit, FREE)
    gains, prices, ratios = np.zeros(n), np.zeros(n), np.zeros(n)
    for item in range(n):
        for level in range(by_level.shape[1] * ledger.mask[item]):
            chance, cost = rules.chances[item, level], rules.costs[item, level]
            gains[item] += chance * by_level[item, level]
            prices[item] += chance * cost
            ratios[item] += chance * by_level[item, level] / max(cost, free)
    outlook, rate, taken, surplus = pack(gains.reshape(n, 1), prices.reshape(n, 1), room)
    kept, onward, dearest = _look_ahead(rules, gains, taken.reshape(n), room)
    top_gain = top_density = top_ratio = top_surplus = top_onward = 0.0
    for item in range(n):
        top_gain, top_density = max(top_gain, gains[item]), max(top_density, gains[item] / max(prices[item], free))
        top_ratio, top_surplus = max(top_ratio, ratios[item]), max(top_surplus, surplus[item])
        top_onward = max(top_onward, onward[item] * ledger.mask[item])
    rows = blank_rows(n, N_COLUMNS)
    for item in range(n):
        if ledger.mask[item]:
            gain, price, worst = gains[item], prices[item], rules.costs[item, -1]
            columns = (
                share(gain, top_gain),
                share(gain / max(price, free), top_density),
                share(ratios[item], top_ratio),
                share(gain - rate * price, top_surplus),
                share(price, room),
                share(worst, room),
                share(rules.costs[item, 0], room),
                share(gain, outlook),
                taken[item, 0],
                contrast(gain / max(price, free), rate),
                share(kept[item], 1.0),
                contrast(worst, dearest),
                share(onward[item], top_onward),
                share(gain, first[item]),
            )
            write_row(rows, item, columns)
    context = np.empty(5, np.float32)
    context[0], context[1], context[2] = share(outlook, scale), share(room, rules.limit), share(rate * room, outlook)
    context[3], context[4] = share(top_gain, outlook), ledger.totals[OPEN] / n
    return rows, context
