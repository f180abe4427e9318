"""The `slots` and `costs` options of the lattice family."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ...arrays import Array
from ...engine.ledger import TOLERANCE
from ...errors import InputError
from ...files import Numbers, read_numbers
from ...files.options import spread


class SlotsOnOffer(NamedTuple):
    """What may be bought, and at what price."""

    slots: Array  # By element: how many it has.
    costs: Array  # By (element, level - 1).
    notes: tuple[str, ...]  # What to tell the user of the reading.


def read_slots(labels: Sequence[Any], slots: Any, costs: Any, budget: float) -> SlotsOnOffer:
    """Match the two options to the elements, and check them.

    Parameters
    ----------
    labels : sequence
        The elements.
    slots : number, array, table or Numbers
        The cap of every element or of each, in slots or in money.
    costs : number, array, table or Numbers
        The price of a slot: one for all, by element, or by (element, level).
    budget : float
        What may be spent.
    """
    budget = checks.number("budget", budget)
    caps = read_numbers("slots", slots).by(labels)
    prices = read_numbers("costs", costs).by(labels)
    counts = _slot_counts(caps, prices, len(labels), budget)
    n_levels = int(counts.max())
    checks.room_for("the table of elements by slots", len(labels) * n_levels, 64)
    _require_prices(prices)
    return SlotsOnOffer(counts, spread(prices, len(labels), n_levels), caps.notes + prices.notes)


def slots_within(prices: Numbers, n_elements: int, money: Array | float) -> Array:
    """Return how many of each element's slots that much money pays for."""
    _require_prices(prices)
    most = np.reshape(money, (-1, 1)) * (1 + TOLERANCE)
    if prices.values.ndim == 2:
        table = spread(prices, n_elements, prices.values.shape[1])
        return np.asarray((table.cumsum(axis=1) <= most).sum(axis=1))
    table = spread(prices, n_elements, 1)
    counts = np.floor_divide(most, table, out=np.full(table.shape, np.inf), where=table > 0)
    return np.asarray(counts[:, 0])


def _require_prices(prices: Numbers) -> None:
    prices.require(prices.values >= 0, "is negative: give a price of 0 or more")


def _slot_counts(caps: Numbers, prices: Numbers, n_elements: int, budget: float) -> Array:
    """Return the number of slots of each element. A cap in money allows as many as it pays for."""
    counts = caps.values
    if counts.shape not in ((), (n_elements,)):
        raise InputError(f"slots has shape {counts.shape}: give a number, or {n_elements}, one per element")
    if caps.money:
        caps.require(counts >= 0, "is negative: give a cap of 0 or more")
        # One more than the budget pays for, so that the budget is seen to be what stops a plan.
        past_budget = slots_within(prices, n_elements, budget) + 1
        counts = np.minimum(slots_within(prices, n_elements, counts), past_budget)
        if counts.max() > checks.MAX_LEVELS:
            raise InputError(f"{caps.source} allows over {checks.MAX_LEVELS:,} slots: give the costs of larger ones")
    else:
        is_count = (counts >= 0) & (counts <= checks.MAX_LEVELS) & (counts == np.floor(counts))
        caps.require(is_count, f"is not a whole number from 0 to {checks.MAX_LEVELS:,}")
    if not counts.any():
        raise InputError("slots is 0, so there is nothing to buy: give at least 1")
    return np.broadcast_to(counts, n_elements).astype(np.int32)
