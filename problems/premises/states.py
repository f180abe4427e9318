"""Test what the adaptive guarantees assume, from a state's outcomes alone."""

import contextlib
import math
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.streams import new_key
from ..counterexample import REPEATABLE, Counterexample
from ..lattice import LatticeState, enumerated_blocks, unused
from ..state import ROUNDING, State, distribution
from ..world import Outcome, World

History = list[tuple[str, list[str]]]
MOST_WATCHED = 100
ORDERLESS = "independent of the order of purchases"


class OutOfEffort(Exception):
    pass


class Visit(NamedTuple):
    state: State
    history: History
    gains: Array  # By (action, level - 1). NaN marks what cannot be bought, or is not watched.

    def next_gains(self) -> Array:
        """By action: the gain of buying it once."""
        first: Array = self.gains[np.arange(len(self.gains)), np.isnan(self.gains).argmin(axis=1)]
        return first

    def __str__(self) -> str:
        steps = [f"{label} ({', '.join(seen) or 'nothing seen'})" for label, seen in self.history]
        return "after " + " then ".join(steps) if steps else "at the start"


class Survey:
    """Yields counterexamples, until `effort` outcomes have been tried. Only the `watched` actions are looked at."""

    def __init__(self, effort: float = math.inf, within_budget: bool = False) -> None:
        self.effort, self.within_budget = effort, within_budget
        self.watched: Array | None = None
        self.scale = 1e-3

    def _outcomes(self, state: State, action: int) -> Iterator[tuple[float, Outcome]]:
        for probability, outcome in distribution(state, action):
            self.effort -= 1
            if self.effort < 0:
                raise OutOfEffort
            if probability > 0:
                yield probability, outcome

    def _among(self, allowed: Array) -> list[int]:
        return list(np.flatnonzero(allowed if self.watched is None else allowed & self.watched).tolist())

    def _exact_gains(self, state: State) -> Array:
        blocks = isinstance(state, LatticeState)
        gains = np.full((state.problem.n_purchases, state.problem.n_levels if blocks else 1), np.nan)
        for action in self._among(unused(state)):
            if isinstance(state, LatticeState):
                offered = slice(state.levels[action], state.problem.slots[action])
                gains[action, offered] = enumerated_blocks(state, action, self._outcomes)[offered]
            else:
                gains[action] = sum(p * state.copy().commit(action, seen) for p, seen in self._outcomes(state, action))
        self.scale = max(self.scale, float(np.nanmax(np.abs(gains), initial=0)))
        return gains

    def visit(self, state: State, history: History) -> Visit:
        return Visit(state, history, self._exact_gains(state))

    def _blame(self, premise: str, wrong: Array, one: Visit, other: Visit, text: str) -> Iterator[Counterexample]:
        for action, column in np.argwhere(wrong)[:1].tolist():
            level = f" up to slot {column + 1}" * isinstance(one.state, LatticeState)
            name = one.state.problem.action_label(action) + level
            before, after = one.gains[action, column], other.gains[action, column]
            words = text.format(name=name, before=f"{before:.6g}", after=f"{after:.6g}", one=one, other=other)
            yield Counterexample(premise, one.history, other.history, name, before, after, words)

    def _at(self, here: Visit) -> Iterator[Counterexample]:
        state, noise = here.state, 1e-9 * self.scale
        yield from self._blame("adaptive monotone", here.gains < -noise, here, here, "{name} gains {before} {one}")
        if state.value < -noise:
            text = f"the objective is {state.value:.6g} {here}"
            yield Counterexample("non-negative", here.history, here.history, None, state.value, state.value, text)
        own_formula = isinstance(state, LatticeState) and type(state).block_gains is not LatticeState.block_gains
        if isinstance(state, LatticeState) and own_formula and not state.problem.sampled:
            stated = here._replace(gains=np.asarray(state.block_gains(), float))
            wrong = np.abs(stated.gains - here.gains) > 10 * ROUNDING * self.scale
            text = "{name} gains {before} {one}, but block_gains says {after}"
            yield from self._blame("true to its outcomes", wrong, here, stated, text)

    def _between(self, earlier: Visit, later: Visit) -> Iterator[Counterexample]:
        rises = later.gains > earlier.gains + 1e-9 * self.scale
        text = "{name} gains {before} {one}, but {after} {other}"
        yield from self._blame("adaptive submodular", rises, earlier, later, text)

    def _in_either_order(self, here: Visit, both: dict[int, Array]) -> Iterator[Counterexample]:
        """`both[a][b]` is the gain of a and then b. The proofs take the objective for a function of the set."""
        actions = list(both)
        table = np.array([both[action][actions] for action in actions]).reshape(len(actions), len(actions))
        for row, column in np.argwhere(np.abs(table - table.T) > 10 * ROUNDING * self.scale)[:1].tolist():
            one, other = (here.state.problem.action_label(actions[index]) for index in (row, column))
            forth, back = table[row, column], table[column, row]
            text = f"{one} then {other} gain {forth:.6g} {here}, but {back:.6g} in the other order"
            yield Counterexample(ORDERLESS, here.history, here.history, one, forth, back, text)

    def explore(self, start: State, history: History, most_states: float) -> Iterator[Counterexample]:
        """Breadth first. It raises OutOfEffort once it has seen more than `most_states`."""
        known: dict[Hashable, Array] = {}
        waiting = [self.visit(start, history)]
        for here in waiting:
            yield from self._at(here)
            state, both = here.state, dict[int, Array]()
            for action in self._among(state.legal() if self.within_budget else unused(state)):
                both[action], sibling = np.full(len(here.gains), here.next_gains()[action]), None
                for probability, outcome in self._outcomes(state, action):
                    after, longer = state.copy(), [*here.history, _step(state, action, outcome)]
                    after.commit(action, outcome)
                    key = full_key(after)
                    later = Visit(after, longer, known[key]) if key in known else self.visit(after, longer)
                    if key not in known:
                        known[key] = later.gains
                        waiting.append(later)
                    yield from self._between(here, later)
                    if sibling and not state.problem.informative:
                        differ = np.abs(later.gains - sibling.gains) > ROUNDING * self.scale
                        text = "{name} gains {before} {one}, but {after} {other}"
                        yield from self._blame("free of feedback, as informative says", differ, sibling, later, text)
                    both[action], sibling = both[action] + probability * later.next_gains(), later
                    if len(waiting) > most_states:
                        raise OutOfEffort
            yield from self._in_either_order(here, both)

    def walk(self, start: State, rng: np.random.Generator) -> Iterator[Counterexample]:
        """One random episode, looked at ever more rarely: from afar for many actions, and closely for a few."""
        state, world, history = start.copy(), World(new_key(rng)), History()
        many = rng.permutation(state.problem.n_purchases) < MOST_WATCHED
        self.watched = many
        earlier = self.visit(state.copy(), [])
        yield from self._at(earlier)
        while not state.finished:
            action = int(rng.choice(np.flatnonzero(state.legal())))
            outcome = world.outcome(state, action)
            history = [*history, _step(state, action, outcome)]
            state.commit(action, outcome)
            self.effort -= 1
            if len(history) >= 2 * len(earlier.history) or state.finished:
                self.watched = many
                later = self.visit(state.copy(), history)
                yield from self._at(later)
                yield from self._between(earlier, later)
                self.watched, earlier = rng.permutation(len(many)) < 3, later
                with contextlib.suppress(OutOfEffort):
                    yield from self.explore(later.state, history, 12)


def full_key(state: State) -> Hashable:
    """States with one `key` have one value, but may differ in which action earns it."""
    return (state.key(), state.levels.tobytes(), *(array.tobytes() for array, _ in state.revealed().values()))


def _step(state: State, action: int, outcome: Outcome) -> tuple[str, list[str]]:
    return state.problem.action_label(action), state.describe(action, outcome)


def sampled_faults(start: State, rng: np.random.Generator, effort: int) -> Iterator[Counterexample]:
    """Every state of a small instance, and else the first few and those of random episodes."""
    with contextlib.suppress(OutOfEffort):
        yield from Survey(effort // 3, within_budget=True).explore(start, [], math.inf)
        return
    survey = Survey(effort - effort // 3, within_budget=True)
    with contextlib.suppress(OutOfEffort):
        while survey.effort > 0:
            yield from survey.walk(start, rng)


def unrepeatable(start: State, rng: np.random.Generator) -> Iterator[Counterexample]:
    """Chance belongs in `outcomes`: one purchase with one outcome must earn the same twice."""
    state, world = start.copy(), World(new_key(rng))
    for _ in range(MOST_WATCHED):
        if state.finished:
            return
        action = int(rng.choice(np.flatnonzero(state.legal())))
        outcome, name = world.outcome(state, action), state.problem.action_label(action)
        once, again = state.copy().commit(action, outcome), state.commit(action, outcome)
        if not math.isclose(once, again, rel_tol=ROUNDING, abs_tol=1e-9 * abs(state.value)):
            text = f"{name} earns {once:.6g}, and then {again:.6g} for the same outcome in the same state"
            yield Counterexample(REPEATABLE, None, None, name, once, again, text)
