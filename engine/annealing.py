"""Simulated annealing over plans. One loop serves every objective, compiled for those that have kernels.

An objective has two steps: `put(data, element, old, new)` changes a level, and `score(data)` gives the value.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from .coverage import Cover
from .jit import inlined, kernel, specialised, wide
from .plan_space import PlanSpace
from .routes import compiled_rounds, make_rounds, put, score
from .streams import derive, exponential, uniform

HOT, COLD = 0.15, 0.004  # Temperatures, as shares of a purchase's mean gain.
N_COOLINGS = 4  # Each starts from the best plan so far.
BATCHES = 16  # At the usual effort. Ctrl-C is heeded only between calls of compiled code.
MOST_CHANGES = 32  # In one move.


class Walk(NamedTuple):
    """The plan that is being changed."""

    floor: Array  # By element: the level that it has already, and keeps.
    ranked: Array  # The elements, most promising first.
    levels: Array
    held: Array  # Those above their floor, and then their number.
    place: Array  # By element: its index in `held`.
    counts: Array  # By level.
    spent: Array
    changes: Array  # The latest move's: element, old level and new level.


def new_walk(space: PlanSpace, floor: Array, ranked: Array) -> Walk:
    n, counts = len(floor), np.bincount(floor, minlength=len(space.quotas))
    rows = (floor.astype(int), ranked.astype(int), floor.astype(int), np.zeros(n + 1, int), np.zeros(n, int), counts)
    return Walk(*rows, np.array([space.price(floor)]), np.zeros((MOST_CHANGES, 3), int))


@inlined
def _set(space: PlanSpace, walk: Walk, element: int, level: int) -> None:
    old, held = walk.levels[element], walk.held
    walk.spent[0] += space.prices[element, level] - space.prices[element, old]
    walk.counts[old] -= 1
    walk.counts[level] += 1
    walk.levels[element] = level
    if old == walk.floor[element] != level:
        held[held[-1]], walk.place[element] = element, held[-1]
        held[-1] += 1
    elif level == walk.floor[element] != old:
        held[-1] -= 1
        held[walk.place[element]], walk.place[held[held[-1]]] = held[held[-1]], walk.place[element]


@inlined
def _change(space: PlanSpace, walk: Walk, count: int, element: int, level: int) -> int:
    walk.changes[count, 0], walk.changes[count, 1], walk.changes[count, 2] = element, walk.levels[element], level
    _set(space, walk, element, level)
    return count + 1


@inlined
def _undo(space: PlanSpace, walk: Walk, count: int) -> None:
    for index in range(count - 1, -1, -1):
        _set(space, walk, walk.changes[index, 0], walk.changes[index, 1])


@inlined
def _offer(space: PlanSpace, walk: Walk, key: int) -> tuple[int, int]:
    """An element, and a level for it that is new, or 0."""
    kind, where, n = uniform(key, 0), uniform(key, 1), len(walk.ranked)
    if kind < 0.2 and walk.held[-1] > 0 and space.prices.shape[1] > 2:
        element = walk.held[int(where * walk.held[-1])]
    else:  # Half of the offers favour the promising elements, however many others there are.
        element = walk.ranked[int(where * n) if kind < 0.6 else min(int((n + 1) ** where) - 1, n - 1)]
    level, top = walk.levels[element], space.tops[element]
    if not space.nested:
        new = 1 + derive(key, 2) % top
        return element, new if new != level and walk.floor[element] == 0 else 0
    if level >= top:
        return element, 0
    return element, level + 1 + (derive(key, 2) % (top - level) if uniform(key, 3) < 0.5 else 0)


@inlined
def _give_way(space: PlanSpace, walk: Walk, count: int, spared: int, key: int) -> int:
    """Lower one purchase other than `spared`: one of its level, if that is over its quota."""
    wanted, size = walk.levels[spared], walk.held[-1]
    crowded, first = walk.counts[wanted] > space.quotas[wanted], derive(key, 0) % size
    for offset in range(size):
        element = walk.held[(first + offset) % size]
        if element != spared and (not crowded or walk.levels[element] == wanted):
            level, floor = walk.levels[element], walk.floor[element]
            most = space.prices[element, level] - (walk.spent[0] - space.budget)
            level = level - 1 if space.nested and uniform(key, 1) < 0.7 else floor
            while level > floor and space.prices[element, level] > most:
                level -= 1
            return _change(space, walk, count, element, level)
    return count


@inlined
def _is_over(space: PlanSpace, walk: Walk, level: int) -> bool:
    return bool(walk.spent[0] > space.budget or walk.counts[level] > space.quotas[level])


@inlined
def _propose(space: PlanSpace, walk: Walk, key: int) -> int:
    """Make a move within the plan space, and return the number of its changes."""
    if walk.held[-1] > 0 and uniform(key, 0) < 0.03:  # Less can be more, where the objective is not monotone.
        element = walk.held[derive(key, 1) % walk.held[-1]]
        return _change(space, walk, wide(0), element, walk.levels[element] - 1 if space.nested else wide(0))
    element, level = _offer(space, walk, derive(key, 2))
    if level == 0:
        return 0
    count = _change(space, walk, wide(0), element, level)
    while _is_over(space, walk, level):
        before = count
        if count < MOST_CHANGES - 1:
            count = _give_way(space, walk, count, element, derive(key, 4 + count))
        if count == before:
            _undo(space, walk, count)
            return 0
    if count > 1:  # What was freed may pay for something more.
        element, level = _offer(space, walk, derive(key, 3))
        if level > 0:
            count = _change(space, walk, count, element, level)
            if _is_over(space, walk, level):
                count -= 1
                _set(space, walk, element, walk.changes[count, 1])
    return count


def start_from(data: Any, space: PlanSpace, walk: Walk, levels: Array) -> Any:
    """Move the walk and the objective to `levels`, and return their value."""
    for element in range(len(levels)):
        if levels[element] != walk.levels[element]:
            put(data, wide(element), walk.levels[element], levels[element])
            _set(space, walk, wide(element), levels[element])
    return score(data)


def make_moves(
    data: Any, space: PlanSpace, walk: Walk, best: Array, highest: float, unit: float, moves: Array, key: int
) -> float:
    """Keep the best plan in `best`, and return its value. `moves` has the first, the end, and a cooling's count."""
    changes, value, length = walk.changes, score(data), moves[2]
    for move in range(moves[0], moves[1]):
        coin = derive(key, move)
        count = _propose(space, walk, coin)
        if count == 0:
            continue
        for index in range(count):
            put(data, changes[index, 0], changes[index, 1], changes[index, 2])
        tried = score(data)
        if tried >= value or value - tried < unit * HOT * (COLD / HOT) ** (move % length / length) * exponential(
            coin, 99
        ):
            value = tried
            if value > highest + 1e-9 * unit:
                highest = value
                for element in range(len(best)):
                    best[element] = walk.levels[element]
        else:
            for index in range(count - 1, -1, -1):
                put(data, changes[index, 0], changes[index, 2], changes[index, 1])
            _undo(space, walk, count)
    return highest


Steps = tuple[Callable[..., Any], Callable[..., float], Callable[..., None]]  # As these three, for one objective.
IN_PYTHON: Steps = (start_from, make_moves, make_rounds)


class Objective(NamedTuple):
    """An objective, as annealing takes it."""

    steps: Steps
    data: Any
    moves: float  # How many the usual effort pays for.

    def anneal(self, space: PlanSpace, walk: Walk, start: Array, unit: float, n_moves: int, key: int) -> Array:
        """The best plan met. `data` stands at the walk's floor, and `unit` is a purchase's mean gain."""
        best, length, batch = start.copy(), n_moves // N_COOLINGS, int(self.moves / BATCHES) + 1
        for cooling in range(N_COOLINGS):
            highest, end = self.steps[0](self.data, space, walk, best), (cooling + 1) * length
            for first in range(end - length, end, batch):
                moves = np.array([first, min(first + batch, end), length])
                highest = self.steps[1](self.data, space, walk, best, highest, unit, moves, key)
        return best


def compiled_anneal(name: str, put: Callable[..., None], score: Callable[[Any], float]) -> Steps:
    start, move = (specialised(step, name, kernel, put=put, score=score) for step in IN_PYTHON[:2])
    return start, move, compiled_rounds(name, put, score)


def moves_within(work_per_change: float) -> float:
    return 1.5e8 / (20 + work_per_change)


class Remembered:
    """A Python function of the levels, asked once for each plan."""

    def __init__(self, function: Callable[[Array], float], levels: Array) -> None:
        self.function, self.levels, self.known = function, levels.copy(), dict[int, float]()

    def put(self, element: int, level: int) -> None:
        self.levels[element] = level

    def score(self) -> float:
        raised = np.flatnonzero(self.levels)
        key = hash((*raised.tolist(), *self.levels[raised].tolist()))
        if key not in self.known:
            self.known[key] = self.function(self.levels.copy())
        return self.known[key]


class Counted(NamedTuple):
    cover: Cover
    times: Array  # By member: how many choices cover it.
    total: Array


@inlined
def _count_rows(data: Counted, first: int, last: int, sign: int) -> None:
    cover, total, edge = data.cover, 0.0, sign < 0
    for entry in range(cover.starts[first], cover.starts[last]):
        member = np.uint32(cover.members[np.uint64(entry)])
        total += cover.weights[member] * (data.times[member] == edge)
        data.times[member] += sign
    data.total[0] += sign * total


@inlined
def _put_cover(data: Counted, element: int, old: int, new: int) -> None:
    row = element * data.cover.n_layers
    if data.cover.nested:
        _count_rows(data, row + min(old, new), row + max(old, new), 1 if new > old else -1)
        return
    if old:
        _count_rows(data, row + old - 1, row + old, wide(-1))
    if new:
        _count_rows(data, row + new - 1, row + new, wide(1))


@inlined
def running_total(data: Any) -> float:
    return data.total[0]  # type: ignore[no-any-return]


_anneal_cover = compiled_anneal("cover", _put_cover, running_total)


def cover_objective(cover: Cover, levels: Array) -> Objective:
    """A change costs about what a row of the plan `levels` does."""
    sizes = np.diff(cover.starts[: len(levels) * cover.n_layers + 1 : cover.n_layers])
    work = float(sizes[levels > 0].mean()) / cover.n_layers ** (0.5 if cover.nested else 1)
    data = Counted(cover, np.zeros(len(cover.weights), np.int32), np.zeros(1))
    return Objective(_anneal_cover, data, moves_within(work))
