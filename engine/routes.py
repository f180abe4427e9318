"""Ruin and recreate: the search for a plan under limits, links or travel.

A route lists the elements that a plan raises, in order. Each round takes some out, may force another in, and fills the
rest greedily. Annealing decides which result to go on from. The objective has the two steps of `annealing`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from .jit import helper, inlined, kernel, specialised
from .streams import derive, exponential, uniform

HOT, COLD = 0.4, 0.01  # Temperatures, as shares of a stop's mean gain.
POOL = 100  # So many of the most promising elements are offered in every round, and the rest now and then.
DEMAND = 1e4  # What a whole lower limit is worth, in best single gains.


class RouteRules(NamedTuple):
    """Prices and usage count from `floor`. Node n, after the elements, is the start."""

    floor: Array  # By element: the level that it has already.
    tops: Array
    nested: bool
    prices: Array  # Shape (elements, levels + 1).
    room: float
    usage: Array  # Shape (elements, levels + 1, limits).
    low: Array
    high: Array
    ranked: Array  # The elements, most promising first.
    unit: float  # The best single gain.
    starts: Array  # The links, in CSR form. Without any, it is empty.
    heads: Array
    linked: Array  # By element: whether it is linked now.
    opens: Array  # By element: the chance that buying it links its neighbours. The last entry is the least.
    travel: Array  # Shape (nodes, nodes), or empty.
    position: int


class RoutePlan(NamedTuple):
    order: Array  # The stops, and in the last place their number.
    levels: Array


class RouteScratch(NamedTuple):
    shown: Array  # The levels that the objective has.
    used: Array  # By limit.
    missed: Array  # By element: the chance that no stop links it.
    reach: Array  # By stop: the chance that it is linked by its turn.
    earliest: Array  # By element: its first place in the route at which it is linked.
    places: Array  # By element: its cheapest place.
    gains: Array  # By (element, type): as last seen, so at least what they are now.
    costs: Array
    parents: Array
    queue: Array
    work: Array  # The objective's changes, and other steps.

    @staticmethod
    def of(rules: RouteRules) -> "RouteScratch":
        n, width = len(rules.floor), 1 if rules.nested else rules.prices.shape[1] - 1
        figures = (np.zeros(len(rules.high)), np.zeros(n), np.zeros(n), np.zeros(n, int), np.zeros(n, int))
        offers = (np.zeros((n, width)), np.zeros((n, width)))
        return RouteScratch(rules.floor.copy(), *figures, *offers, np.zeros(n, int), np.zeros(n, int), np.zeros(2))


@inlined
def _way(rules: RouteRules, tail: int, head: int) -> float:
    return float(rules.travel[tail, head]) if len(rules.travel) else 0.0


@inlined
def _within(rules: RouteRules, used: Array, element: int, old: int, new: int) -> bool:
    for limit in range(len(used)):
        if used[limit] + rules.usage[element, new, limit] - rules.usage[element, old, limit] > rules.high[limit]:
            return False
    return True


@helper
def _shortfall(rules: RouteRules, used: Array, element: int, old: int, new: int) -> float:
    """What the lower limits lack after a change, as a loss of value."""
    total = 0.0
    for limit in range(len(used)):
        lack = rules.low[limit] - used[limit] - rules.usage[element, new, limit] + rules.usage[element, old, limit]
        total += 0.01 + lack / rules.low[limit] if lack > 0 and rules.low[limit] > 0 else 0.0
    return total * DEMAND * rules.unit


@helper
def _settle(rules: RouteRules, route: RoutePlan, work: RouteScratch) -> float:
    """Drop each stop that is not legal in its turn. Returns the spend, with the way back."""
    n, here, spent, kept = len(route.levels), rules.position, 0.0, 0
    work.used[:] = 0
    for element in range(n):
        work.missed[element], work.earliest[element] = 1 - rules.linked[element], 0
    for index in range(route.order[n]):
        element = route.order[index]
        floor, level = rules.floor[element], route.levels[element]
        after = spent + rules.prices[element, level] + _way(rules, here, element)
        fits = after + _way(rules, element, n) <= rules.room and _within(rules, work.used, element, floor, level)
        if level == floor or work.missed[element] == 1 or not fits:
            route.levels[element] = floor
            continue
        route.order[kept], work.reach[kept] = element, 1 - work.missed[element]
        here, spent, kept = element, after, kept + 1
        for limit in range(len(work.used)):
            work.used[limit] += rules.usage[element, level, limit]
        if len(rules.starts):
            work.work[1] += rules.starts[element + 1] - rules.starts[element]
            for head in rules.heads[rules.starts[element] : rules.starts[element + 1]]:
                work.earliest[head] = kept if work.missed[head] == 1 else work.earliest[head]
                work.missed[head] *= 1 - work.reach[kept - 1] * rules.opens[element]
    route.order[n] = kept
    work.work[1] += 3 * n
    return spent + _way(rules, here, n)


@inlined
def _detour(rules: RouteRules, route: RoutePlan, work: RouteScratch, element: int) -> float:
    """The least that a further stop adds to the way. It notes the place."""
    n, size, least = len(route.levels), route.order[-1], np.inf
    work.places[element] = size
    if len(rules.travel) == 0 or route.levels[element] != rules.floor[element]:
        return 0.0
    for place in range(work.earliest[element], size + 1):
        tail, head = route.order[place - 1] if place else rules.position, route.order[place] if place < size else n
        added = rules.travel[tail, element] + rules.travel[element, head] - rules.travel[tail, head]
        if added < least:
            least, work.places[element] = added, place
    work.work[1] += size
    return least


@helper
def _insert(rules: RouteRules, route: RoutePlan, element: int, level: int, place: int) -> None:
    if route.levels[element] == rules.floor[element]:
        for index in range(route.order[-1], place, -1):
            route.order[index] = route.order[index - 1]
        route.order[place] = element
        route.order[-1] += 1
    route.levels[element] = level


@helper
def _price_offers(rules: RouteRules, route: RoutePlan, work: RouteScratch, spent: float, key: int) -> None:
    """The cost of each next slot or type, infinite if it does not fit. A key other than 0 shakes the costs."""
    base = rules.room * (1e-9 + (0.1 * uniform(key, 0) ** 3 if key else 0.0)) + 1e-200
    for element in range(len(route.levels)):
        old, detour = route.levels[element], np.nan
        for column in range(work.costs.shape[1]):
            work.costs[element, column], level = np.inf, old + 1 if rules.nested else column + 1
            if work.gains[element, column] <= 0 or level > rules.tops[element] or work.missed[element] == 1:
                continue
            detour = _detour(rules, route, work, element) if np.isnan(detour) else detour
            cost = rules.prices[element, level] - rules.prices[element, old] + detour
            if (
                (rules.nested or old == 0)
                and spent + cost <= rules.room
                and _within(rules, work.used, element, old, level)
            ):
                noise = 1 + (uniform(key, 1) * uniform(key, 2 + element) if key else 0.0)
                work.costs[element, column] = (max(cost, 0.0) + base) * noise / (1 - work.missed[element])


@helper
def _untangle(rules: RouteRules, route: RoutePlan, work: RouteScratch) -> bool:
    """2-opt, for distances that need not be symmetric. Returns whether it shortened the tour."""
    n, size, order, travel, changed = len(route.levels), route.order[-1], route.order, rules.travel, False
    for first in range(size if len(travel) else 0):
        tail, turned = order[first - 1] if first else rules.position, 0.0
        for last in range(first + 1, size):
            head = order[last + 1] if last + 1 < size else n
            turned += travel[order[last], order[last - 1]] - travel[order[last - 1], order[last]]
            ends = travel[tail, order[last]] + travel[order[first], head]
            if ends + turned < travel[tail, order[first]] + travel[order[last], head] - 1e-9 * rules.room:
                for step in range((last - first + 1) // 2):
                    order[first + step], order[last - step] = order[last - step], order[first + step]
                changed, turned = True, -turned
        work.work[1] += size
    return changed


@helper
def _force(rules: RouteRules, route: RoutePlan, work: RouteScratch, key: int) -> None:
    """Add a random element, and the fewest others that link it."""
    n, size = len(route.levels), 0
    target = rules.ranked[int(n * uniform(key, 0) ** 2)]
    for element in range(n):
        work.parents[element] = -1 if work.missed[element] == 1 else n
        if work.missed[element] < 1 and route.levels[element] == 0 < rules.tops[element]:
            work.queue[size], size = element, size + 1
    for place in range(n if work.parents[target] < 0 else 0):
        if place == size or work.parents[target] >= 0:
            break
        other = place + derive(key, 9 + place) % min(size - place, 4)
        tail, work.queue[other] = work.queue[other], work.queue[place]
        work.work[1] += rules.starts[tail + 1] - rules.starts[tail]
        for head in rules.heads[rules.starts[tail] : rules.starts[tail + 1]]:
            if work.parents[head] < 0 < rules.tops[head]:
                work.parents[head], work.queue[size], size = tail, head, size + 1
    size, element = 0, target if work.parents[target] >= 0 else n
    while element < n:
        work.queue[size], size, element = element, size + 1, work.parents[element]
    for index in range(size - 1, -1, -1):
        element = work.queue[index]
        old, top = route.levels[element] if rules.nested else 0, rules.tops[element]
        if old >= top or work.missed[element] == 1 or not (rules.nested or rules.floor[element] == 0):
            return
        _detour(rules, route, work, element)
        level = old + 1 + (int((top - old) * uniform(key, 1 + index) ** (1 + rules.nested)) if index == 0 else 0)
        _insert(rules, route, element, level, work.places[element])
        _settle(rules, route, work)


@helper
def _ruin(rules: RouteRules, route: RoutePlan, work: RouteScratch, key: int) -> None:
    """Take out a stretch or a scattering of stops, and choose the elements to offer."""
    n, size = len(route.levels), route.order[-1]
    for rank in range(n):
        element = rules.ranked[rank]
        offered = len(rules.starts) or route.levels[element] != rules.floor[element] or rank < POOL
        work.gains[element, :] = np.inf if offered or uniform(key, 9 + n + rank) * rank < POOL else 0.0
    first, scattered = derive(key, 0) % max(size, 1), uniform(key, 1) < 0.4
    for step in range(min(size, 1 + int(3 * uniform(key, 2) + size * uniform(key, 3) ** 4))):
        element = route.order[(derive(key, 9 + step) if scattered else first + step) % size]
        above = (route.levels[element] - rules.floor[element]) * rules.nested
        route.levels[element] = rules.floor[element] + int(above * uniform(key, 4))
    _settle(rules, route, work)
    if uniform(key, 5) < 0.5:
        _force(rules, route, work, derive(key, 6))


@helper
def _copy(source: RoutePlan, target: RoutePlan) -> None:
    for index in range(len(source.levels)):
        target.order[index], target.levels[index] = source.order[index], source.levels[index]
    target.order[-1] = source.order[-1]


def put(data: Any, element: int, old: int, new: int) -> None:
    data.put(element, new)


def score(data: Any) -> Any:
    return data.score()


def show(data: Any, work: RouteScratch, levels: Array) -> None:
    for element in range(len(levels)):
        if levels[element] != work.shown[element]:
            put(data, element, work.shown[element], levels[element])
            work.shown[element] = levels[element]
            work.work[0] += 1


def recreate(data: Any, rules: RouteRules, route: RoutePlan, work: RouteScratch, key: int) -> Any:
    """Fill the route greedily. Returns its value, in which a stop counts by its chance of being linked."""
    untangles = len(rules.starts) == 0 or key % 2 == 1  # It may break links.
    for _ in range(work.gains.size * rules.prices.shape[1] + 9):
        spent = _settle(rules, route, work)
        show(data, work, route.levels)
        _price_offers(rules, route, work, spent, key)
        value, top, best, best_level = score(data) - _shortfall(rules, work.used, 0, 0, 0), 0.0, -1, 0
        for element in range(len(route.levels)):
            for column in range(work.gains.shape[1]):
                cost, old = work.costs[element, column], route.levels[element]
                if cost < np.inf and work.gains[element, column] > top * cost:
                    level = old + 1 if rules.nested else column + 1
                    put(data, element, old, level)
                    gain = score(data) - _shortfall(rules, work.used, element, old, level) - value
                    put(data, element, level, old)
                    work.work[0] += 2
                    work.gains[element, column] = gain = gain if gain > 1e-9 * rules.unit else 0.0
                    if gain > top * cost:
                        top, best, best_level = gain / cost, element, level
        if best >= 0:
            _insert(rules, route, best, best_level, work.places[best])
            _settle(rules, route, work)
            work.gains[best, :] = np.inf if rules.nested and route.levels[best] == best_level else 0.0
        elif not (untangles and _untangle(rules, route, work)):
            break
    spent = _settle(rules, route, work)
    show(data, work, rules.floor if rules.opens[-1] < 1 else route.levels)
    value = score(data)
    for index in range(route.order[-1] if rules.opens[-1] < 1 else 0):
        element, before = route.order[index], score(data)
        put(data, element, work.shown[element], route.levels[element])
        work.shown[element] = route.levels[element]
        value += work.reach[index] * (score(data) - before)
    return value - _shortfall(rules, work.used, 0, 0, 0) - 1e-6 * rules.unit * spent / (rules.room + 1e-200)


def make_rounds(
    data: Any, rules: RouteRules, routes: Any, work: RouteScratch, values: Array, heat: float, count: int, key: int
) -> None:
    """`routes` holds the present one, the best and a spare, and `values` the values of the first two."""
    present, best, trial = routes
    for turn in range(count):
        coin = derive(key, turn)
        _copy(present, trial)
        if values[1] > -np.inf:
            _ruin(rules, trial, work, coin)
        tried = recreate(data, rules, trial, work, derive(coin, 7) * (values[1] > -np.inf))
        if tried >= values[0] - heat * exponential(coin, 8):
            _copy(trial, present)
            values[0] = tried
        if tried > values[1] + 1e-10 * rules.unit:
            _copy(trial, best)
            values[1] = tried


def compiled_rounds(name: str, put: Callable[..., None], score: Callable[[Any], float]) -> Callable[..., None]:
    filling = specialised(recreate, name, kernel, put=put, score=score, show=specialised(show, name, kernel, put=put))
    return specialised(make_rounds, name, kernel, recreate=filling)


def best_route(
    rounds: Callable[..., None], data: Any, rules: RouteRules, start: RoutePlan, changes: float, effort: float, key: int
) -> RoutePlan:
    """It is never worse than `start`, filled. `changes` is how many of the objective's the usual effort pays for."""
    routes, work = tuple(RoutePlan(start.order.copy(), start.levels.copy()) for _ in range(3)), RouteScratch.of(rules)
    values, work.gains[:] = np.full(2, -np.inf), np.inf
    rounds(data, rules, routes, work, values, 0.0, 1, key)
    stops, work.work[:] = max(1, int(routes[1].order[-1])), 0
    unit, most = max(values[1] / stops, 0.1 * rules.unit), effort * max(500, 6 * len(rules.floor) * stops)
    turn, batch, last = 0, 1, 0.0
    while most and (done := max(turn / most, work.work[0] / (2 * changes * effort), work.work[1] / (3e9 * effort))) < 1:
        if int(2 * done) > int(2 * last):  # It cools twice, the second time from the best.
            _copy(routes[1], routes[0])
            values[0] = values[1]
        rounds(data, rules, routes, work, values, unit * HOT * (COLD / HOT) ** (2 * done % 1), batch, derive(key, turn))
        turn, batch, last = turn + batch, 1 + int(0.01 * turn / (done + 1e-9)), done
    return routes[1]
