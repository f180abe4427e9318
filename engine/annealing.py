"""Simulated annealing over plans (Kirkpatrick, Gelatt and Vecchi, 1983).

One loop serves every objective. `data` is an objective's own record, which only the steps of `objective_steps.py`
read. The loop is plain Python, and `compiled_anneal` compiles it for an objective that has kernels.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from .annealing_moves import ELEMENT, MOST_CHANGES, NEW_LEVEL, OLD_LEVEL, Walk, propose, set_level, undo
from .coverage import Cover
from .jit import inlined, kernel, specialised, wide
from .objective_steps import Put, Score, put, score
from .plan_space import PlanSpace
from .progress import advance
from .routes import compiled_rounds, make_rounds
from .streams import derive, exponential

HOT = 0.15  # The first temperature of a cooling, as a share of a purchase's mean gain.
COLD = 0.004  # The last.
N_COOLINGS = 4  # Each starts from the best plan so far.
BATCHES = 16  # Calls of compiled code at the usual effort. Ctrl-C is heeded only between them.
USUAL_WORK = 1.5e8  # What the usual effort pays for, in turns of an objective's inner loop.
WORK_PER_MOVE = 20  # What a move costs apart from the objective, in the same unit.
ACCEPTANCE_DRAW = 99  # An index of a move's key that `propose` never reads.


def new_walk(space: PlanSpace, floor: Array, ranked: Array) -> Walk:
    """Start a walk at the levels `floor`."""
    n = len(floor)
    return Walk(
        floor=floor.astype(int),
        ranked=ranked.astype(int),
        levels=floor.astype(int),
        bought=np.zeros(n + 1, int),
        places=np.zeros(n, int),
        counts=np.bincount(floor, minlength=len(space.quotas)),
        spent=np.array([space.price(floor)]),
        changes=np.zeros((MOST_CHANGES, 3), int),
    )


def start_from(data: Any, space: PlanSpace, walk: Walk, levels: Array) -> float:
    """Move the walk and the objective to `levels`, and return their value."""
    for element in range(len(levels)):
        if levels[element] != walk.levels[element]:
            put(data, wide(element), walk.levels[element], levels[element])
            set_level(space, walk, wide(element), levels[element])
    return score(data)


@inlined
def _bearable_loss(unit: float, progress: float, key: int) -> float:
    """Draw the loss below which Metropolis's rule takes a move, once the share `progress` of a cooling is over."""
    temperature = unit * HOT * (COLD / HOT) ** progress
    return temperature * exponential(key, ACCEPTANCE_DRAW)  # type: ignore[no-any-return]


def make_moves(
    data: Any, space: PlanSpace, walk: Walk, best: Array, highest: float, unit: float, moves: Array, key: int
) -> float:
    """Try a batch of moves. Keep the best levels in `best`, whose value was `highest`, and return their value.

    `moves` holds the number of the first move, that after the last, and the length of a cooling.
    """
    changes = walk.changes
    value = score(data)
    cooling_length = moves[2]
    for move in range(moves[0], moves[1]):
        move_key = derive(key, move)
        n_changes = propose(space, walk, move_key)
        if n_changes == 0:
            continue
        for index in range(n_changes):
            put(data, changes[index, ELEMENT], changes[index, OLD_LEVEL], changes[index, NEW_LEVEL])
        tried = score(data)
        if tried >= value or value - tried < _bearable_loss(unit, move % cooling_length / cooling_length, move_key):
            value = tried
            if value > highest + 1e-9 * unit:
                highest = value
                for element in range(len(best)):
                    best[element] = walk.levels[element]
        else:
            for index in range(n_changes - 1, -1, -1):
                put(data, changes[index, ELEMENT], changes[index, NEW_LEVEL], changes[index, OLD_LEVEL])
            undo(space, walk, n_changes)
    return highest


class SearchLoops(NamedTuple):
    """The loops of annealing and of the route search, for one kind of objective."""

    start_from: Callable[..., float]
    make_moves: Callable[..., float]
    make_rounds: Callable[..., None]


IN_PYTHON = SearchLoops(start_from, make_moves, make_rounds)


class Objective(NamedTuple):
    """An objective, as the searches take it."""

    steps: SearchLoops
    data: Any  # The record that its `put` and `score` work on.
    moves: float  # How many moves the usual effort pays for.

    def anneal(
        self, space: PlanSpace, walk: Walk, start: Array, unit: float, usual_moves: float, effort: float, key: int
    ) -> Array:
        """Return the best levels that `effort` times `usual_moves` moves meet from `start`.

        `data` must stand at the walk's floor. `unit` is a purchase's mean gain, which scales the temperature.
        """
        best = start.copy()
        cooling_length = int(effort * usual_moves) // N_COOLINGS
        batch = int(self.moves / BATCHES) + 1
        for cooling in range(N_COOLINGS):
            highest = self.steps.start_from(self.data, space, walk, best)
            end = (cooling + 1) * cooling_length
            for first in range(end - cooling_length, end, batch):
                moves = np.array([first, min(first + batch, end), cooling_length])
                highest = self.steps.make_moves(self.data, space, walk, best, highest, unit, moves, key)
                advance((moves[1] - first) / usual_moves)
        return best


def compiled_anneal(name: str, put: Put, score: Score) -> SearchLoops:
    """Compile the searches for the objective that has these two kernels. `name` tells it from others in the cache."""
    return SearchLoops(
        specialised(start_from, name, kernel, put=put, score=score),
        specialised(make_moves, name, kernel, put=put, score=score),
        compiled_rounds(name, put, score),
    )


def moves_within(work_per_change: float) -> float:
    """Return how many moves the usual effort pays for, if a change takes so many turns of the objective's loop."""
    return USUAL_WORK / (WORK_PER_MOVE + work_per_change)


@inlined
def running_total(data: Any) -> float:
    """The `score` of an objective whose `put` keeps the value in `data.total[0]`."""
    return data.total[0]  # type: ignore[no-any-return]


class Remembered:
    """The `data` of an objective that is a Python function of the levels. It is asked once for each plan."""

    def __init__(self, function: Callable[[Array], float], levels: Array) -> None:
        self.function = function
        self.levels = levels.copy()
        self.known: dict[int, float] = {}

    def put(self, element: int, level: int) -> None:
        """Give `element` a level."""
        self.levels[element] = level

    def score(self) -> float:
        """Return the value of the present levels."""
        raised = np.flatnonzero(self.levels)
        key = hash((*raised.tolist(), *self.levels[raised].tolist()))
        if key not in self.known:
            self.known[key] = self.function(self.levels.copy())
        return self.known[key]


class CountedCover(NamedTuple):
    """The `data` of a weighted coverage."""

    cover: Cover
    times: Array  # By member: how many of the plan's choices cover it.
    total: Array  # The weight of the covered members, shape (1,).


@inlined
def _count_rows(data: CountedCover, first: int, last: int, sign: int) -> None:
    """Add the cover's rows `first` to `last` - 1 to the plan if `sign` is 1, or take them out if it is -1."""
    cover = data.cover
    deciding_count = sign < 0  # A member is won if 0 choices covered it, and lost if 1 did.
    total = 0.0
    for entry in range(cover.starts[first], cover.starts[last]):
        member = np.uint32(cover.members[np.uint64(entry)])
        total += cover.weights[member] * (data.times[member] == deciding_count)  # A branch would be mispredicted.
        data.times[member] += sign
    data.total[0] += sign * total


@inlined
def _put_cover(data: CountedCover, element: int, old: int, new: int) -> None:
    row = element * data.cover.n_layers
    if data.cover.nested:
        _count_rows(data, row + min(old, new), row + max(old, new), 1 if new > old else -1)
        return
    if old:
        _count_rows(data, row + old - 1, row + old, wide(-1))
    if new:
        _count_rows(data, row + new - 1, row + new, wide(1))


_COVER_LOOPS = compiled_anneal("cover", _put_cover, running_total)


def cover_objective(cover: Cover, levels: Array) -> Objective:
    """Return the objective of a weighted coverage. The elements in the plan `levels` tell what a change costs."""
    members_by_element = np.diff(cover.starts[: len(levels) * cover.n_layers + 1 : cover.n_layers])
    # A change reads one of an element's types, but often several of its slots.
    changes_per_element = cover.n_layers**0.5 if cover.nested else cover.n_layers
    work = float(members_by_element[levels > 0].mean()) / changes_per_element
    data = CountedCover(cover, np.zeros(len(cover.weights), np.int32), np.zeros(1))
    return Objective(_COVER_LOOPS, data, moves_within(work))
