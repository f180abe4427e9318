"""The random moves of simulated annealing, which keep a plan within its budget, caps and quotas.

A move raises one element, lowers others until the plan fits, and may spend what that freed. Each random choice reads
its own index of a key, as `streams.derive` explains.
"""

from typing import NamedTuple

from ..arrays import Array
from .jit import inlined, wide
from .plan_space import PlanSpace
from .streams import derive, uniform

MOST_CHANGES = 32  # In one move.
LOWER_CHANCE = 0.03  # That a move only lowers an element. That can gain where the objective is not monotone.
ONE_SLOT_CHANCE = 0.7  # That an element gives way by as few slots as needed, and not by all of them.
JUMP_CHANCE = 0.5  # That an offer is of a random number of slots, and not of one.
# A uniform draw chooses how to find the element to offer. Above both marks, it favours the promising elements.
BOUGHT_BELOW = 0.2  # Any element that is bought already.
UNIFORM_BELOW = 0.6  # Any element at all.
NO_OFFER = 0  # In place of a level.

# The columns of `Walk.changes`.
ELEMENT = 0
OLD_LEVEL = 1
NEW_LEVEL = 2


class Walk(NamedTuple):
    """The plan that annealing is changing."""

    floor: Array  # By element: the level that it has already, and keeps.
    ranked: Array  # The elements, most promising first.
    levels: Array  # By element.
    bought: Array  # The elements above their floor. The last entry is their number.
    places: Array  # By element: its index in `bought`.
    counts: Array  # By level: how many elements have it.
    spent: Array  # The plan's price, shape (1,).
    changes: Array  # The latest move's changes, shape (MOST_CHANGES, 3).


@inlined
def set_level(space: PlanSpace, walk: Walk, element: int, level: int) -> None:
    """Give `element` a level, and keep the walk's totals and its list of bought elements in step."""
    old = walk.levels[element]
    floor = walk.floor[element]
    bought = walk.bought
    walk.spent[0] += space.prices[element, level] - space.prices[element, old]
    walk.counts[old] -= 1
    walk.counts[level] += 1
    walk.levels[element] = level
    if old == floor and level != floor:
        walk.places[element] = bought[-1]
        bought[bought[-1]] = element
        bought[-1] += 1
    elif level == floor and old != floor:
        bought[-1] -= 1
        last = bought[bought[-1]]
        bought[walk.places[element]] = last
        walk.places[last] = walk.places[element]


@inlined
def _change(space: PlanSpace, walk: Walk, n_changes: int, element: int, level: int) -> int:
    """Make one more change of a move, record it, and return the new number of changes."""
    walk.changes[n_changes, ELEMENT] = element
    walk.changes[n_changes, OLD_LEVEL] = walk.levels[element]
    walk.changes[n_changes, NEW_LEVEL] = level
    set_level(space, walk, element, level)
    return n_changes + 1


@inlined
def undo(space: PlanSpace, walk: Walk, n_changes: int) -> None:
    """Take back the latest move, which made `n_changes` changes."""
    for index in range(n_changes - 1, -1, -1):
        set_level(space, walk, walk.changes[index, ELEMENT], walk.changes[index, OLD_LEVEL])


@inlined
def _offer(space: PlanSpace, walk: Walk, key: int) -> tuple[int, int]:
    """Draw an element, and a higher level or another type for it. The level is `NO_OFFER` if there is none."""
    method = uniform(key, 0)
    position = uniform(key, 1)
    n = len(walk.ranked)
    if method < BOUGHT_BELOW and walk.bought[-1] > 0 and space.prices.shape[1] > 2:  # It needs a second level.
        element = walk.bought[int(position * walk.bought[-1])]
    elif method < UNIFORM_BELOW:
        element = walk.ranked[int(position * n)]
    else:  # A log-uniform rank favours the promising elements, however many others there are.
        element = walk.ranked[min(int((n + 1) ** position) - 1, n - 1)]
    level = walk.levels[element]
    top = space.tops[element]
    if not space.nested:
        new_type = 1 + derive(key, 2) % top
        is_change = new_type != level and walk.floor[element] == 0
        return element, new_type if is_change else NO_OFFER
    if level >= top:
        return element, NO_OFFER
    further_slots = derive(key, 2) % (top - level) if uniform(key, 3) < JUMP_CHANCE else 0
    return element, level + 1 + further_slots


@inlined
def _give_way(space: PlanSpace, walk: Walk, n_changes: int, spared: int, key: int) -> int:
    """Lower a random element other than `spared`, if there is one, and return the new number of changes.

    If the level of `spared` is over its quota, the element is one of that level.
    """
    wanted = walk.levels[spared]
    is_over_quota = walk.counts[wanted] > space.quotas[wanted]
    n_bought = walk.bought[-1]
    first = derive(key, 0) % n_bought
    for offset in range(n_bought):
        element = walk.bought[(first + offset) % n_bought]
        if element != spared and (not is_over_quota or walk.levels[element] == wanted):
            old = walk.levels[element]
            floor = walk.floor[element]
            price_that_fits = space.prices[element, old] - (walk.spent[0] - space.budget)
            level = old - 1 if space.nested and uniform(key, 1) < ONE_SLOT_CHANCE else floor
            while level > floor and space.prices[element, level] > price_that_fits:
                level -= 1
            return _change(space, walk, n_changes, element, level)
    return n_changes


@inlined
def _is_over(space: PlanSpace, walk: Walk, level: int) -> bool:
    """Return whether the plan passes the budget, or the quota of `level`."""
    return bool(walk.spent[0] > space.budget or walk.counts[level] > space.quotas[level])


@inlined
def propose(space: PlanSpace, walk: Walk, key: int) -> int:
    """Make a random move within the plan space, and return the number of its changes, which may be 0."""
    if walk.bought[-1] > 0 and uniform(key, 0) < LOWER_CHANCE:
        element = walk.bought[derive(key, 1) % walk.bought[-1]]
        level = walk.levels[element] - 1 if space.nested else wide(0)
        return _change(space, walk, wide(0), element, level)
    element, level = _offer(space, walk, derive(key, 2))
    if level == NO_OFFER:
        return 0
    n_changes = _change(space, walk, wide(0), element, level)
    while _is_over(space, walk, level):
        before = n_changes
        if n_changes < MOST_CHANGES - 1:
            n_changes = _give_way(space, walk, n_changes, element, derive(key, 4 + n_changes))
        if n_changes == before:
            undo(space, walk, n_changes)
            return 0
    if n_changes > 1:  # What was freed may pay for something more.
        element, level = _offer(space, walk, derive(key, 3))
        if level != NO_OFFER:
            n_changes = _change(space, walk, n_changes, element, level)
            if _is_over(space, walk, level):
                n_changes -= 1
                set_level(space, walk, element, walk.changes[n_changes, OLD_LEVEL])
    return n_changes
