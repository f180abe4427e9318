"""The best plan under links or travel, by branch and cut from the plan that a search found.

It is valid only where nothing is left to chance. With chances, a policy's y really is a fraction, and branching on it
would cut policies off. The solver only solves the relaxations, whose bounds are checked from their duals. Each whole
solution is rebuilt as purchases in order, and counts only if the problem's own `feasible` accepts it.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...problems.constraints.combined import plan_space
from ...problems.derived import untouched
from ...problems.problem import Problem
from .instance import RouteInstance
from .networks import RouteNetwork
from .relaxation import Relaxation, Tightened, solved_root

BRANCHING_WORK = 1e8  # At an effort of 1, in the units of `Relaxation.work`.
NODE_ROUNDS = 3
DIVING = 0.5  # A dive goes on while its room for a better plan is this share of the most that any node has.
WHOLE = 1e-6  # A value so close to a whole number counts as one.
CLOSED = 1e-9  # The share of its value by which a bound may pass a plan that is called exact.

Ranges = dict[int, tuple[float, float]]  # By column.


class Finished(NamedTuple):
    """What branch and cut found."""

    order: list[int]  # The best plan's purchases.
    bound: float  # No plan is worth more.
    closed: bool  # Whether that plan reaches the bound.


class _Node(NamedTuple):
    """The plans whose columns lie in some ranges."""

    bound: float
    ranges: Ranges


def _value_step(gains: Array) -> float:
    """Return what the values of any two plans differ by a multiple of, or 0."""
    if gains.max(initial=0) > 2**40 or (gains % 1).any():
        return 0.0
    return float(np.gcd.reduce(gains.astype(np.int64), axis=None))


def _importance(instance: RouteInstance) -> Array:
    """Return how much a choice about each site is likely to settle: more if the site gains much."""
    alone = instance.gains.sum(axis=0)
    return np.asarray(alone + alone.sum() / max(len(alone), 1))


def _walk(network: RouteNetwork, arcs: Array) -> list[int]:
    """Return the sites in the order in which a depth-first walk from the root meets them along these arcs."""
    uses = np.zeros(len(network.tails))
    uses[arcs] = 1
    tails, heads, _ = network.directed(uses)
    met: dict[int, None] = {}
    waiting = [network.root]
    while waiting:
        node = waiting.pop()
        if node not in met:
            met[node] = None
            waiting += heads[tails == node].tolist()
    return list(met)[1:]


class _Tree:
    """The search, with the best plan so far."""

    def __init__(self, problem: Problem, relaxation: Relaxation, order: list[int]) -> None:
        self.problem = problem
        self.relaxation = relaxation
        self.instance = relaxation.instance
        self.order = order
        self.value = self._value_of(order)
        self.step = _value_step(self.instance.gains)
        self.least_scale = 1e-3 * float(self.instance.gains.max(initial=0))  # For rounding beside a value of 0.
        self.unresolved = -math.inf  # The highest bound of the nodes that were given up.
        self.full_ranges: Ranges = {}  # Of the columns that some node narrows.
        self.waiting: list[tuple[float, int, _Node]] = []  # A heap, with the highest bound first.
        self.numbers = itertools.count()
        self.importance = _importance(self.instance)

    def _value_of(self, order: list[int]) -> float:
        start = untouched(self.problem)
        return start.value + start.plan().value_at(plan_space(self.problem).levels_after(start.levels, order))

    def enough(self) -> float:
        """Return the highest bound that leaves no room for a better plan."""
        rounding = CLOSED * max(abs(self.value), self.least_scale)
        return self.value + max(rounding, self.step * (1 - WHOLE) - rounding)

    def bound(self) -> float:
        """Return a bound on every plan."""
        return max(self.value, self.unresolved, *(node.bound for _, _, node in self.waiting))

    def _put_aside(self, node: _Node) -> None:
        heapq.heappush(self.waiting, (-node.bound, next(self.numbers), node))

    def _fraction(self, values: Array) -> int | None:
        """Return the column to branch on: a site's, or else one of the tour's arcs. None if they are all whole."""
        distances = np.abs(values - values.round())
        distances[distances < WHOLE] = 0
        of_sites = self.relaxation.tried(distances)
        if of_sites.any():
            return int(np.argmax(of_sites * (self.importance + WHOLE)))
        network, arcs, columns = self.relaxation.tour()
        is_solved = columns < len(values)  # Others were added after the solution was found.
        if not network.is_tour or not distances[columns[is_solved]].any():
            return None
        chosen = np.argmax(distances[columns[is_solved]])
        column = int(columns[is_solved][chosen])
        self.full_ranges[column] = (0.0, float(network.most_uses()[arcs[is_solved][chosen]]))
        return column

    def _split(self, node: _Node, column: int, value: float) -> _Node:
        """Put aside the plans that have less than `value` in the column, and return those that have more."""
        full_range = self.full_ranges.setdefault(column, (0.0, 1.0))
        low, high = node.ranges.get(column, full_range)
        self._put_aside(_Node(node.bound, node.ranges | {column: (low, math.floor(value))}))
        return _Node(node.bound, node.ranges | {column: (math.ceil(value), high)})

    def _take(self, values: Array) -> bool:
        """Keep a whole solution's plan if it is better. If it is not legal, rule it out and return False.

        The programme does not know that the direct way back must fit after every stop, nor that a tour must follow its
        links in order. It also keeps to its rows only within a tolerance.
        """
        network, arcs, columns = self.relaxation.tour()
        is_tried = self.relaxation.tried(values) > 0.5
        if network.is_tour:
            is_used = values[columns] > 0.5
            sites = _walk(network, arcs[is_used])
            used_columns = columns[is_used]
        else:
            sites = _walk(network, np.flatnonzero(is_tried[network.heads]))
            used_columns = columns[:0]
        order = self.instance.elements[sites].tolist()
        orders = [order, order[::-1]] if network.is_two_way else [order]
        legal = next((each for each in orders if self.problem.feasible(each)), None)
        if legal is None:
            ruled = np.append(np.arange(len(is_tried)), used_columns)
            weights = np.append(np.where(is_tried, 1.0, -1.0), np.ones(len(used_columns)))
            self.relaxation.require(ruled, weights, float(weights @ values[ruled].round()) - 1)
            return False
        if (value := self._value_of(legal)) > self.value + CLOSED * abs(self.value):
            self.order = legal
            self.value = value
        return True

    def _next(self, node: _Node, tightened: Tightened) -> _Node | None:
        """Deal with a node's solution, and return the node to go on with, if there is one below it."""
        node = node._replace(bound=min(node.bound, tightened.bound))
        if node.bound <= self.enough():
            return None
        if tightened.values is not None:
            column = self._fraction(tightened.values)
            if column is not None:
                return self._split(node, column, tightened.values[column])
            if not tightened.is_settled or not self._take(tightened.values):
                return node
        if node.bound > self.enough():
            self.unresolved = max(self.unresolved, node.bound)
        return None

    def _is_far_behind(self, node: _Node) -> bool:
        """Tell whether a dive has lost so much of its promise that another node deserves the work."""
        if not self.waiting:
            return False
        _, _, best = self.waiting[0]
        return node.bound - self.value < DIVING * (best.bound - self.value)

    def search(self, root: Tightened, most_work: float) -> None:
        """Dive from the node with the highest bound, again and again, until none is left or the work is spent."""
        node = self._next(_Node(math.inf, {}), root)
        while self.relaxation.work < most_work:
            if node is not None and self._is_far_behind(node):
                self._put_aside(node)
                node = None
            if node is None:
                if not self.waiting or self.waiting[0][2].bound <= self.enough():
                    return
                _, _, node = heapq.heappop(self.waiting)
            self.relaxation.restrict(self.full_ranges | node.ranges)
            node = self._next(node, self.relaxation.tighten(NODE_ROUNDS, most_work, self.enough()))
        if node is not None:
            self._put_aside(node)


def branch_and_cut(problem: Problem, instance: RouteInstance, order: list[int], effort: float) -> Finished:
    """Improve on the legal plan `order` of a problem without chance, and bound every plan."""
    relaxation, root = solved_root(problem, instance)
    tree = _Tree(problem, relaxation, order)
    if root.bound == -math.inf:  # `order` is a solution, so the solver is wrong to see none.
        return Finished(order, math.inf, closed=False)
    relaxation.forget_arcs(tree.value)
    tree.search(root, relaxation.work + effort * BRANCHING_WORK)
    bound = tree.bound()
    if bound <= tree.enough():
        return Finished(tree.order, tree.value, closed=True)
    return Finished(tree.order, bound * (1 + CLOSED), closed=False)
