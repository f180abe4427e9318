"""The search for a plan under limits, links or travel, by ruin and recreate (Schrimpf et al., 2000).

A route lists the elements that a plan raises, in order. Each round takes some out, may force another in, and fills the
rest greedily. Simulated annealing decides which result to go on from.

`data` is an objective's own record, which only the steps of `objective_steps.py` read. The functions that call those
steps are plain Python, and `compiled_rounds` compiles them for one objective.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array
from .jit import inlined, kernel, specialised
from .objective_steps import Put, Score, put, score
from .progress import advance
from .route_moves import TINY, add_stop, offered_level, price_offers, relief, ruin, settle, shortfall, two_opt
from .route_records import OBJECTIVE_STEPS, OTHER_STEPS, RoutePlan, RouteRules, RouteScratch, copy_route
from .streams import derive, exponential

HOT = 0.4  # The first temperature of a cooling, as a share of a stop's mean gain.
COLD = 0.01  # The last.
N_COOLINGS = 2  # Each starts from the best route so far.
FEWEST_ROUNDS = 500  # The usual effort allows this many rounds, or more for a larger route.
USUAL_OTHER_STEPS = 3e9  # The usual effort pays for so many turns of the search's own loops.
BATCH_SHARE = 0.01  # Of the usual search, for one call of compiled code. Ctrl-C is heeded only between calls.
MOST_FILL_STEPS = 3e7  # For the same reason, filling a route stops after so many turns of the search's own loops.
LONG_ROUTE = 750  # With more stops, the ways no longer fit the processor's cache, and each turn takes longer.
SPEND_WEIGHT = 1e-6  # The whole budget costs so many best single gains, so that the cheaper of equal routes wins.
NO_ELEMENT = -1

# The entries of `values`.
PRESENT = 0
BEST = 1


def _set_objective(data: Any, work: RouteScratch, levels: Array) -> None:
    """Bring the objective to `levels`."""
    for element in range(len(levels)):
        if levels[element] != work.objective_levels[element]:
            put(data, element, work.objective_levels[element], levels[element])
            work.objective_levels[element] = levels[element]
            work.steps[OBJECTIVE_STEPS] += 1


def _best_offer(data: Any, rules: RouteRules, route: RoutePlan, work: RouteScratch) -> tuple[int, int]:
    """Return the element and the level that gain most for their cost. The element is `NO_ELEMENT` if none gains."""
    value = score(data)
    best_density = 0.0
    best_element = NO_ELEMENT
    best_level = 0
    for element in range(len(route.levels)):
        for offer in range(work.gains.shape[1]):
            cost = work.costs[element, offer]
            # An offer is evaluated only if its last gain could win.
            if cost < np.inf and work.gains[element, offer] > best_density * cost:
                old = route.levels[element]
                level = offered_level(rules, old, offer)
                put(data, element, old, level)
                gain = score(data) - value + relief(rules, work.used, element, old, level)
                put(data, element, level, old)
                work.steps[OBJECTIVE_STEPS] += 2
                gain = gain if gain > 1e-9 * rules.unit else 0.0  # Less than that is rounding.
                work.gains[element, offer] = gain
                if gain > best_density * cost:
                    best_density = gain / cost
                    best_element = element
                    best_level = level
    return best_element, best_level


def _route_value(data: Any, rules: RouteRules, route: RoutePlan, work: RouteScratch) -> float:
    """Return a settled route's value, in which each stop's gain counts by its chance of being linked."""
    links_may_fail = rules.opens[-1] < 1
    _set_objective(data, work, rules.floor if links_may_fail else route.levels)
    value = score(data)
    if not links_may_fail:
        return value
    for index in range(route.order[-1]):
        element = route.order[index]
        before = score(data)
        put(data, element, work.objective_levels[element], route.levels[element])
        work.objective_levels[element] = route.levels[element]
        value += work.reach[index] * (score(data) - before)
    return value


def _recreate(data: Any, rules: RouteRules, route: RoutePlan, work: RouteScratch, key: int) -> float:
    """Fill the route greedily, and return its value, less the penalties for lower limits and for its spend."""
    may_reorder = len(rules.starts) == 0 or key % 2 == 1  # A new order may break links, so only some rounds try it.
    most_turns = work.gains.size * rules.prices.shape[1] + 9  # Enough to buy everything, and to reorder a few times.
    work.detours[:] = np.nan
    spent = settle(rules, route, work)
    last_step = np.inf
    for _ in range(most_turns):
        if work.steps[OTHER_STEPS] > last_step:
            break
        _set_objective(data, work, route.levels)
        price_offers(rules, route, work, spent, key)
        last_step = min(last_step, work.steps[OTHER_STEPS] + MOST_FILL_STEPS)  # The first pricing is not counted.
        element, level = _best_offer(data, rules, route, work)
        if element != NO_ELEMENT:
            spent = add_stop(rules, route, work, element, level)
            offers_next_slot = rules.nested and route.levels[element] == level
            work.gains[element, :] = np.inf if offers_next_slot else 0.0
        elif may_reorder and two_opt(rules, route, work):
            work.detours[:] = np.nan
            spent = settle(rules, route, work)
        else:
            break
    value = _route_value(data, rules, route, work)
    return value - shortfall(rules, work.used) - SPEND_WEIGHT * rules.unit * spent / (rules.room + TINY)


def make_rounds(
    data: Any,
    rules: RouteRules,
    routes: tuple[RoutePlan, RoutePlan, RoutePlan],
    work: RouteScratch,
    values: Array,
    temperature: float,
    turns: tuple[int, int],
    key: int,
) -> None:
    """Ruin and recreate at one temperature, in each round from the first of `turns` to before the second.

    `routes` holds the present route, the best one and a spare. `values` holds the values of the first two, which are
    -inf before the first round. That round only fills the present route.
    """
    present, best, trial = routes
    for turn in range(turns[0], turns[1]):
        round_key = derive(key, turn)
        copy_route(present, trial)
        noise_key = 0
        if values[BEST] > -np.inf:
            ruin(rules, trial, work, round_key)
            noise_key = derive(round_key, 7)
        value = _recreate(data, rules, trial, work, noise_key)
        # Metropolis's rule: a loss is taken with the chance exp(-loss / temperature).
        if value >= values[PRESENT] - temperature * exponential(round_key, 8):
            copy_route(trial, present)
            values[PRESENT] = value
        if value > values[BEST] + 1e-10 * rules.unit:
            copy_route(trial, best)
            values[BEST] = value


def compiled_rounds(name: str, put: Put, score: Score) -> Callable[..., None]:
    """Compile `make_rounds` for the objective that has these two kernels. `name` tells it from others in the cache."""
    set_objective = specialised(_set_objective, name, kernel, put=put)
    best_offer = specialised(_best_offer, name, inlined, put=put, score=score)
    route_value = specialised(_route_value, name, inlined, put=put, score=score, _set_objective=set_objective)
    recreate = specialised(
        _recreate, name, kernel, _set_objective=set_objective, _best_offer=best_offer, _route_value=route_value
    )
    return specialised(make_rounds, name, kernel, _recreate=recreate)


def _fill(
    rounds: Callable[..., None],
    data: Any,
    rules: RouteRules,
    routes: tuple[RoutePlan, ...],
    work: RouteScratch,
    key: int,
) -> Array:
    """Fill the present route greedily, which takes several calls for a long one. Returns the first `values`."""
    present = routes[0]
    while True:
        values = np.full(2, -np.inf)
        levels_before = present.levels.copy()
        work.steps[:] = 0
        rounds(data, rules, routes, work, values, 0.0, (0, 1), key)
        if work.steps[OTHER_STEPS] <= MOST_FILL_STEPS or (present.levels == levels_before).all():
            return values


def best_route(
    rounds: Callable[..., None], data: Any, rules: RouteRules, start: RoutePlan, changes: float, effort: float, key: int
) -> RoutePlan:
    """Return the best route that the search meets. It is never worse than `start`, filled greedily.

    `rounds` is `make_rounds`, or what `compiled_rounds` made of it. `changes` is the number of annealing's moves on
    this objective that the usual effort pays for.
    """
    present, best, spare = (RoutePlan(start.order.copy(), start.levels.copy()) for _ in range(3))
    routes = (present, best, spare)
    work = RouteScratch.of(rules)
    values = _fill(rounds, data, rules, routes, work, key)
    if effort == 0:
        return best

    n_stops = max(1, int(best.order[-1]))
    mean_gain = max(values[BEST] / n_stops, 0.1 * rules.unit)
    most_rounds = effort * max(FEWEST_ROUNDS, 6 * len(rules.floor) * n_stops)
    most_other_steps = effort * USUAL_OTHER_STEPS / max(1, n_stops / LONG_ROUTE)
    work.steps[:] = 0
    n_rounds = 0
    batch = 1
    cooling = 0
    progress = 0.0
    while True:
        # The search ends when any of its three allowances is used up.
        earlier_progress = progress
        progress = max(
            n_rounds / most_rounds,
            work.steps[OBJECTIVE_STEPS] / (2 * changes * effort),
            work.steps[OTHER_STEPS] / most_other_steps,
        )
        advance(effort * (min(progress, 1) - earlier_progress))
        if progress >= 1:
            return best
        if int(N_COOLINGS * progress) > cooling:
            cooling = int(N_COOLINGS * progress)
            copy_route(best, present)
            values[PRESENT] = values[BEST]
        temperature = mean_gain * HOT * (COLD / HOT) ** (N_COOLINGS * progress % 1)
        # A few quick rounds may have made the batch far too long, so no call makes more than were made before.
        for first in range(0, batch, n_rounds + 1):
            turns = (first, min(first + n_rounds + 1, batch))
            rounds(data, rules, routes, work, values, temperature, turns, derive(key, n_rounds))
        next_batch = 1 + int(BATCH_SHARE / max(effort, 1) * n_rounds / (progress + 1e-9))
        n_rounds += batch
        batch = next_batch
