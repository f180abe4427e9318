"""The items family's candidates observation: features of each item.

`ITEM_COLUMNS`, `ITEM_CONTEXT` and `ITEM_LEVELS` name the entries. Changing one needs a new feature version.
Several come from a fractional knapsack over the items' present gains, which is called the plan here.
"""

import numpy as np

from ...arrays import Array
from ...engine.jit import kernel, threaded
from ...engine.ledger import OPEN, SPENT, Ledger, share
from ...problems.columns import ITEM_COLUMNS
from ...problems.constraints.choices import first_gains
from ...problems.constraints.item_costs import ItemRules, fitting
from ...problems.items import ItemState
from ...problems.knapsack import pack, simple_knapsack
from .rows import FREE, as_context, blank_rows, contrast, write_row
from .scale import scale_by
from .ways import item_rules

N_COLUMNS = len(ITEM_COLUMNS)


def features(state: ItemState) -> tuple[Array, Array]:
    """Return the candidates, with shape (actions, columns), and the context."""
    problem = state.problem
    return _describe(
        state.level_gains(), first_gains(problem), item_rules(state), state.ledger, scale_by(value_estimate, problem)
    )


def value_estimate(state: ItemState) -> float:
    """Estimate what the remaining budget can earn."""
    return simple_knapsack(state.gains() * state.legal(), state.costs(), max(state.remaining, 0))[0]


def level_features(state: ItemState) -> Array:
    """Describe each outcome of each item, with shape (items * levels, 2)."""
    gains = np.where(state.legal()[:, None], state.level_gains(), 0.0)
    highest = np.abs(gains).max() or 1
    is_impossible = state.problem.rules.chances == 0
    return np.array([is_impossible.ravel(), gains.ravel() / highest], np.float32).T


@kernel
def _expectations(by_level: Array, rules: ItemRules, ledger: Ledger, free: float) -> tuple[Array, Array, Array]:
    """Return, by item, the expected gain, cost and gain per cost. They are 0 for an illegal item."""
    n_items, n_levels = by_level.shape
    gains = np.zeros(n_items)
    prices = np.zeros(n_items)
    ratios = np.zeros(n_items)
    for item in range(n_items):
        if not ledger.mask[item]:
            continue
        for level in range(n_levels):
            chance = rules.chances[item, level]
            cost = rules.costs[item, level]
            gains[item] += chance * by_level[item, level]
            prices[item] += chance * cost
            ratios[item] += chance * by_level[item, level] / max(cost, free)
    return gains, prices, ratios


@kernel
def _look_ahead(rules: ItemRules, gains: Array, taken: Array, room: float) -> tuple[Array, Array, float]:
    """Work out what each item leaves room for, where the plan takes the share `taken` of each.

    Returns
    -------
    kept
        By item: the expected share of the others' planned gain that stays affordable after it.
    onward
        By item: its gain, plus the best single gain that is expected to fit after it.
    dearest
        The worst cost of the dearest planned item.
    """
    n_items = len(gains)
    planned = np.zeros(n_items + 1)  # Entry i is the planned gain of the i items with the least worst costs.
    best = np.zeros(n_items + 1)  # Entry i is the highest gain among those.
    dearest = 0.0
    for place, item in enumerate(rules.order):
        planned[place + 1] = planned[place] + gains[item] * taken[item]
        best[place + 1] = max(best[place], gains[item])
        if taken[item] > 0:
            dearest = rules.worst[place]

    kept = np.zeros(n_items)
    onward = gains.copy()
    for item in range(n_items):
        own = gains[item] * taken[item]
        for level in range(rules.costs.shape[1]):
            left = room - rules.costs[item, level]
            n_fitting = fitting(rules, left)
            others = planned[n_fitting]
            if rules.costs[item, -1] <= left + rules.slack:  # The item itself is among those that fit.
                others -= own
            kept[item] += rules.chances[item, level] * share(others, planned[n_items] - own)
            onward[item] += rules.chances[item, level] * best[n_fitting]
    return kept, onward, dearest


@threaded
def _describe(by_level: Array, first: Array, rules: ItemRules, ledger: Ledger, scale: float) -> tuple[Array, Array]:
    """Return the candidates and the context.

    `by_level` holds the gains by (item, level), and `first` the items' gains before any pick. `scale` is the value
    estimate at that time.
    """
    n_items = len(by_level)
    room = max(rules.limit - ledger.totals[SPENT], 0.0)
    free = FREE * max(rules.limit, FREE)
    gains, prices, ratios = _expectations(by_level, rules, ledger, free)
    estimate, rate, taken, surplus = pack(gains.reshape(n_items, 1), prices.reshape(n_items, 1), room)
    kept, onward, dearest = _look_ahead(rules, gains, taken.reshape(n_items), room)

    top_gain = top_density = top_ratio = top_surplus = top_onward = 0.0
    for item in range(n_items):
        top_gain = max(top_gain, gains[item])
        top_density = max(top_density, gains[item] / max(prices[item], free))
        top_ratio = max(top_ratio, ratios[item])
        top_surplus = max(top_surplus, surplus[item])
        top_onward = max(top_onward, onward[item] * ledger.mask[item])

    rows = blank_rows(n_items, N_COLUMNS)
    for item in range(n_items):
        if not ledger.mask[item]:
            continue
        gain = gains[item]
        price = prices[item]
        density = gain / max(price, free)
        worst_cost = rules.costs[item, -1]
        columns = (
            share(gain, top_gain),
            share(density, top_density),
            share(ratios[item], top_ratio),
            share(gain - rate * price, top_surplus),
            share(price, room),
            share(worst_cost, room),
            share(rules.costs[item, 0], room),
            share(gain, estimate),
            taken[item, 0],
            contrast(density, rate),
            share(kept[item], 1.0),
            contrast(worst_cost, dearest),
            share(onward[item], top_onward),
            share(gain, first[item]),
        )
        write_row(rows, item, columns)

    context = (
        share(estimate, scale),
        share(room, rules.limit),
        share(rate * room, estimate),
        share(top_gain, estimate),
        ledger.totals[OPEN] / n_items,
    )
    return rows, as_context(context)
