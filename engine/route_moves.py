"""The steps of the route search that need no objective: checking, pricing, changing and ruining a route.

Each random choice reads its own index of a key, as `streams.derive` explains.
"""

import numpy as np

from ..arrays import Array
from .jit import helper, inlined
from .route_records import OTHER_STEPS, RoutePlan, RouteRules, RouteScratch
from .streams import derive, uniform

ALWAYS_OFFERED = 100  # So many of the most promising elements are offered in every round, and the rest now and then.
LOWER_LIMIT_WORTH = 1e4  # The penalty for lacking a whole lower limit, in best single gains.
LEAST_LACK = 0.01  # Any lack counts as this much more of its limit, so that nearly meeting it is not enough.
SCATTER_CHANCE = 0.4  # That a ruin takes out scattered stops, and not a stretch.
FORCE_CHANCE = 0.5  # That a ruin ends by forcing an element in.
SEARCH_WIDTH = 4  # A search along the links goes on from any of so many waiting elements, so that its paths vary.
TINY = 1e-200  # It keeps a divisor above 0 where there is no budget.
NOT_FOUND = -1  # In `RouteScratch.parents`.
FIRST_LOOP_DRAW = 9  # A key's lower indices serve single choices, and loops draw from here on.


@inlined
def _way(rules: RouteRules, tail: int, head: int) -> float:
    """Return the cost of travelling from one node to another."""
    return float(rules.travel[tail, head]) if len(rules.travel) else 0.0


@inlined
def _within_limits(rules: RouteRules, work: RouteScratch, element: int, old: int, new: int) -> bool:
    """Return whether every upper limit holds once `element` goes from the level `old` to `new`."""
    work.steps[OTHER_STEPS] += rules.first_entries[element + 1] - rules.first_entries[element]
    for entry in range(rules.first_entries[element], rules.first_entries[element + 1]):
        limit = rules.entry_limits[entry]
        if work.used[limit] + rules.usage[entry, new] - rules.usage[entry, old] > rules.high[limit]:
            return False
    return True


@inlined
def _is_unlinked(work: RouteScratch, element: int) -> bool:
    """Return whether nothing on the route can link `element`."""
    return work.unlinked[element] == 1  # type: ignore[no-any-return]


@inlined
def offered_level(rules: RouteRules, old: int, offer: int) -> int:
    """Return the level to which an offer leads: the next slot's, or that of the offer's type."""
    return old + 1 if rules.nested else offer + 1


@inlined
def _penalty(rules: RouteRules, limit: int, used: float) -> float:
    """Return the penalty for what a lower limit lacks at this usage."""
    lack = rules.low[limit] - used
    if lack > 0 and rules.low[limit] > 0:
        return float(LEAST_LACK + lack / rules.low[limit]) * LOWER_LIMIT_WORTH * rules.unit
    return 0.0


@helper
def shortfall(rules: RouteRules, used: Array) -> float:
    """Return the penalty for all that the lower limits lack."""
    total = 0.0
    for limit in range(len(used)):
        total += _penalty(rules, limit, used[limit])
    return total


@helper
def relief(rules: RouteRules, used: Array, element: int, old: int, new: int) -> float:
    """Return how far the `shortfall` falls once `element` goes from the level `old` to `new`."""
    total = 0.0
    for entry in range(rules.first_entries[element], rules.first_entries[element + 1]):
        limit = rules.entry_limits[entry]
        used_after = used[limit] + rules.usage[entry, new] - rules.usage[entry, old]
        total += _penalty(rules, limit, used[limit]) - _penalty(rules, limit, used_after)
    return total


@inlined
def _link_neighbours(rules: RouteRules, work: RouteScratch, element: int, place: int) -> None:
    """Record that the stop `element`, at `place` in the route, may link its neighbours."""
    first = rules.starts[element]
    end = rules.starts[element + 1]
    work.steps[OTHER_STEPS] += end - first
    for head in rules.heads[first:end]:
        if work.unlinked[head] == 1:
            work.earliest[head] = place + 1
        work.unlinked[head] *= 1 - work.reach[place] * rules.opens[element]


@helper
def settle(rules: RouteRules, route: RoutePlan, work: RouteScratch) -> float:
    """Drop each stop that is not legal in its turn, and return the spend, with the way back.

    It also brings the usage and the links in `work` up to date.
    """
    n = len(route.levels)
    work.used[:] = 0
    for element in range(n):
        work.unlinked[element] = 1 - rules.linked[element]
        work.earliest[element] = 0
    here = rules.position
    spent = 0.0
    kept = 0
    for index in range(route.order[n]):
        element = route.order[index]
        floor = rules.floor[element]
        level = route.levels[element]
        spent_after = spent + rules.prices[element, level] + _way(rules, here, element)
        can_return = spent_after + _way(rules, element, n) <= rules.room
        fits = can_return and _within_limits(rules, work, element, floor, level)
        if level == floor or _is_unlinked(work, element) or not fits:
            route.levels[element] = floor
            continue
        route.order[kept] = element
        work.reach[kept] = 1 - work.unlinked[element]
        for entry in range(rules.first_entries[element], rules.first_entries[element + 1]):
            work.used[rules.entry_limits[entry]] += rules.usage[entry, level]
        if len(rules.starts):
            _link_neighbours(rules, work, element, kept)
        here = element
        spent = spent_after
        kept += 1
    route.order[n] = kept
    work.steps[OTHER_STEPS] += 3 * n
    return spent + _way(rules, here, n)


@inlined
def _detour(rules: RouteRules, route: RoutePlan, element: int, place: int) -> float:
    """Return what a stop at `element` adds to the way, at this place in the route."""
    tail = route.order[place - 1] if place else rules.position
    head = route.order[place] if place < route.order[-1] else len(route.levels)
    return float(rules.travel[tail, element] + rules.travel[element, head] - rules.travel[tail, head])


@inlined
def _cheapest_detour(rules: RouteRules, route: RoutePlan, work: RouteScratch, element: int) -> float:
    """Return the least that a stop at `element` adds to the way, and note its place in `work.places`."""
    n_stops = route.order[-1]
    work.places[element] = n_stops
    if len(rules.travel) == 0 or route.levels[element] != rules.floor[element]:
        return 0.0
    least = np.inf
    for place in range(work.earliest[element], n_stops + 1):
        added = _detour(rules, route, element, place)
        if added < least:
            least = added
            work.places[element] = place
    work.steps[OTHER_STEPS] += n_stops
    return least


@helper
def insert(rules: RouteRules, route: RoutePlan, element: int, level: int, place: int) -> None:
    """Give `element` a level. If it is no stop yet, it becomes one at `place`."""
    if route.levels[element] == rules.floor[element]:
        for index in range(route.order[-1], place, -1):
            route.order[index] = route.order[index - 1]
        route.order[place] = element
        route.order[-1] += 1
    route.levels[element] = level


@inlined
def _update_detours(rules: RouteRules, route: RoutePlan, work: RouteScratch, split: int) -> None:
    """Bring the known detours up to date, after a new stop at the place `split` has made two legs of one."""
    for element in range(len(route.levels)):
        if work.places[element] == split:
            work.detours[element] = np.nan
        if np.isnan(work.detours[element]) or route.levels[element] != rules.floor[element]:
            continue
        work.places[element] += work.places[element] > split
        for place in range(split, split + 2):
            added = _detour(rules, route, element, place)
            if added < work.detours[element]:
                work.detours[element] = added
                work.places[element] = place
        work.steps[OTHER_STEPS] += 2


@helper
def add_stop(rules: RouteRules, route: RoutePlan, work: RouteScratch, element: int, level: int) -> float:
    """Take an offer at its cheapest place, settle the route, and return the spend.

    The other elements' detours are kept where they can be, since finding them anew takes elements times stops.
    """
    is_new = route.levels[element] == rules.floor[element]
    place = work.places[element]
    insert(rules, route, element, level, place)
    n_stops = route.order[-1]
    spent = settle(rules, route, work)
    has_links = len(rules.starts) > 0  # A new stop may then open earlier places to others.
    if route.order[-1] != n_stops or has_links or len(rules.travel) == 0:
        work.detours[:] = np.nan
    elif is_new:
        _update_detours(rules, route, work, place)
    return spent


@helper
def price_offers(rules: RouteRules, route: RoutePlan, work: RouteScratch, spent: float, key: int) -> None:
    """Fill `work.costs`. An offer that does not fit is infinitely dear, and one that may stay unlinked is dearer.

    A key other than 0 shakes the costs, so that greedy chooses differently in each round.
    """
    # A surcharge on every offer makes greedy lean towards large gains, and keeps costs above 0.
    random_share = 0.1 * uniform(key, 0) ** 3 if key else 0.0
    surcharge = rules.room * (1e-9 + random_share) + TINY
    for element in range(len(route.levels)):
        old = route.levels[element]
        for offer in range(work.costs.shape[1]):
            work.costs[element, offer] = np.inf
            level = offered_level(rules, old, offer)
            if work.gains[element, offer] <= 0 or level > rules.tops[element] or _is_unlinked(work, element):
                continue
            if np.isnan(work.detours[element]):
                work.detours[element] = _cheapest_detour(rules, route, work, element)
            cost = rules.prices[element, level] - rules.prices[element, old] + work.detours[element]
            may_change = rules.nested or old == 0
            if may_change and spent + cost <= rules.room and _within_limits(rules, work, element, old, level):
                noise = 1 + uniform(key, 1) * uniform(key, 2 + element) if key else 1.0
                work.costs[element, offer] = (max(cost, 0.0) + surcharge) * noise / (1 - work.unlinked[element])


@helper
def two_opt(rules: RouteRules, route: RoutePlan, work: RouteScratch) -> bool:
    """Reverse each stretch of stops that is shorter in reverse (Croes's 2-opt), and return whether any was.

    The distances need not be symmetric.
    """
    travel = rules.travel
    if len(travel) == 0:
        return False
    order = route.order
    n_stops = order[-1]
    has_changed = False
    for first in range(n_stops):
        tail = order[first - 1] if first else rules.position
        added_within = 0.0  # What the stretch's own ways cost more in reverse.
        for last in range(first + 1, n_stops):
            head = order[last + 1] if last + 1 < n_stops else len(route.levels)
            added_within += travel[order[last], order[last - 1]] - travel[order[last - 1], order[last]]
            old_ends = travel[tail, order[first]] + travel[order[last], head]
            new_ends = travel[tail, order[last]] + travel[order[first], head]
            if new_ends + added_within < old_ends - 1e-9 * rules.room:
                for step in range((last - first + 1) // 2):
                    order[first + step], order[last - step] = order[last - step], order[first + step]
                has_changed = True
                added_within = -added_within
        work.steps[OTHER_STEPS] += n_stops
    return has_changed


@inlined
def _search_links(rules: RouteRules, route: RoutePlan, work: RouteScratch, target: int, key: int) -> None:
    """Search along the links for `target`, roughly breadth first, and fill `work.parents`.

    An element that is linked already has the start as its parent.
    """
    n = len(route.levels)
    n_queued = 0
    for element in range(n):
        work.parents[element] = NOT_FOUND if _is_unlinked(work, element) else n
        if work.unlinked[element] < 1 and route.levels[element] == 0 and rules.tops[element] > 0:
            work.queue[n_queued] = element
            n_queued += 1
    cursor = 0
    while cursor < n_queued and work.parents[target] == NOT_FOUND:
        chosen = cursor + derive(key, FIRST_LOOP_DRAW + cursor) % min(n_queued - cursor, SEARCH_WIDTH)
        tail = work.queue[chosen]
        work.queue[chosen] = work.queue[cursor]
        cursor += 1
        work.steps[OTHER_STEPS] += rules.starts[tail + 1] - rules.starts[tail]
        for head in rules.heads[rules.starts[tail] : rules.starts[tail + 1]]:
            if work.parents[head] == NOT_FOUND and rules.tops[head] > 0:
                work.parents[head] = tail
                work.queue[n_queued] = head
                n_queued += 1


@inlined
def _trace_path(work: RouteScratch, target: int) -> int:
    """Put `target` and its ancestors in `work.queue`, and return their number."""
    start = len(work.parents)
    length = 0
    element = target
    while element != start:
        work.queue[length] = element
        length += 1
        element = work.parents[element]
    return length


@helper
def _force_in(rules: RouteRules, route: RoutePlan, work: RouteScratch, key: int) -> None:
    """Add a random element at a random level, after a short path of others that links it."""
    rank = int(len(route.levels) * uniform(key, 0) ** 2)  # Squaring favours the promising elements.
    target = rules.ranked[rank]
    _search_links(rules, route, work, target, key)
    if work.parents[target] == NOT_FOUND:
        return
    for index in range(_trace_path(work, target) - 1, -1, -1):
        element = work.queue[index]
        old = route.levels[element] if rules.nested else 0
        top = rules.tops[element]
        has_fixed_type = not rules.nested and rules.floor[element] != 0
        if old >= top or _is_unlinked(work, element) or has_fixed_type:
            return
        level = old + 1
        if element == target:
            power = 2 if rules.nested else 1  # Few slots are likelier than many, while all types are alike.
            level += int((top - old) * uniform(key, 1) ** power)
        _cheapest_detour(rules, route, work, element)
        insert(rules, route, element, level, work.places[element])
        settle(rules, route, work)


@inlined
def _choose_offers(rules: RouteRules, route: RoutePlan, work: RouteScratch, key: int) -> None:
    """Choose the elements that greedy may add in this round. An infinite gain has it evaluate one, and 0 skip it."""
    n = len(route.levels)
    has_links = len(rules.starts) > 0
    for rank in range(n):
        element = rules.ranked[rank]
        is_stop = route.levels[element] != rules.floor[element]
        is_sure = has_links or is_stop or rank < ALWAYS_OFFERED
        is_offered = is_sure or uniform(key, FIRST_LOOP_DRAW + n + rank) * rank < ALWAYS_OFFERED
        work.gains[element, :] = np.inf if is_offered else 0.0


@helper
def ruin(rules: RouteRules, route: RoutePlan, work: RouteScratch, key: int) -> None:
    """Choose the round's offers, lower a stretch or a scattering of stops, and perhaps force an element in."""
    _choose_offers(rules, route, work, key)
    n_stops = route.order[-1]
    first = derive(key, 0) % max(n_stops, 1)
    is_scattered = uniform(key, 1) < SCATTER_CHANCE
    n_lowered = 1 + int(3 * uniform(key, 2) + n_stops * uniform(key, 3) ** 4)  # Mostly a few, and now and then many.
    for step in range(min(n_stops, n_lowered)):
        place = derive(key, FIRST_LOOP_DRAW + step) if is_scattered else first + step
        element = route.order[place % n_stops]
        floor = rules.floor[element]
        kept_slots = int((route.levels[element] - floor) * uniform(key, 4)) if rules.nested else 0
        route.levels[element] = floor + kept_slots
    settle(rules, route, work)
    if uniform(key, 5) < FORCE_CHANCE:
        _force_in(rules, route, work, derive(key, 6))
