"""Test what the adaptive guarantees assume, from a state's outcomes alone."""

import contextlib
import math
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.streams import new_key
from ..counterexample import REPEATABLE, Counterexample
from ..function import NOISE
from ..lattice import LatticeState, enumerated_blocks, unused
from ..state import ROUNDING, State, distribution
from ..world import Outcome, World

History = list[tuple[str, list[str]]]  # Each purchase's label, with its outcome in words.
MOST_WATCHED = 100  # The most actions whose gains are followed along a random episode.
CLOSELY_WATCHED = 3  # How many actions are tried in every order, at a stop of that episode.
MOST_NEARBY_STATES = 12  # The most states that are explored from such a stop.
MOST_REPEATED = 100  # The most purchases that are made twice, to see that they earn the same.
GAIN_CHANGED = "{name} gains {before} {one}, but {after} {other}"
ORDERLESS = "independent of the order of purchases"


class OutOfEffortError(Exception):
    """A survey has tried as many outcomes or states as it may."""


class Visit(NamedTuple):
    """A state with the history that led to it, and its exact gains."""

    state: State
    history: History
    gains: Array  # By (action, level - 1). NaN marks what cannot be bought, or is not watched.

    def next_gains(self) -> Array:
        """Return the gain of buying each action once, shape (purchases,)."""
        first_on_offer = np.isnan(self.gains).argmin(axis=1)
        gains: Array = self.gains[np.arange(len(self.gains)), first_on_offer]
        return gains

    def __str__(self) -> str:
        steps = [f"{label} ({', '.join(seen) or 'nothing seen'})" for label, seen in self.history]
        return "after " + " then ".join(steps) if steps else "at the start"


def _first_fault(premise: str, wrong: Array, one: Visit, other: Visit, template: str) -> Iterator[Counterexample]:
    """Yield a counterexample for the first gain that `wrong` marks, if any, which compares two visits."""
    if not wrong.any():
        return
    action, column = np.argwhere(wrong)[0].tolist()
    name = one.state.problem.action_label(action)
    if isinstance(one.state, LatticeState):
        name += f" up to slot {column + 1}"
    before = one.gains[action, column]
    after = other.gains[action, column]
    text = template.format(name=name, before=f"{before:.6g}", after=f"{after:.6g}", one=one, other=other)
    yield Counterexample(premise, one.history, other.history, name, before, after, text)


class Survey:
    """A search of a problem's states for counterexamples.

    Parameters
    ----------
    effort : float
        How many outcomes it may try before it raises OutOfEffortError.
    within_budget : bool
        Whether it makes only legal purchases. Otherwise it goes on past the budget.
    """

    def __init__(self, effort: float = math.inf, within_budget: bool = False) -> None:
        self.effort = effort
        self.within_budget = within_budget
        self.watched: Array | None = None  # A mask of the actions to look at, or None for all.
        self.scale = 1e-3  # The largest gain so far. Tolerances are shares of it.

    def _outcomes(self, state: State, action: int) -> Iterator[tuple[float, Outcome]]:
        """Yield a purchase's possible outcomes, each at the price of one unit of effort."""
        for probability, outcome in distribution(state, action):
            self.effort -= 1
            if self.effort < 0:
                raise OutOfEffortError
            if probability > 0:
                yield probability, outcome

    def _watched_among(self, allowed: Array) -> list[int]:
        if self.watched is not None:
            allowed = allowed & self.watched
        return list(np.flatnonzero(allowed).tolist())

    def visit(self, state: State, history: History) -> Visit:
        """Work out the watched actions' gains in a state, by trying every outcome."""
        n_columns = state.problem.n_levels if isinstance(state, LatticeState) else 1
        gains = np.full((state.problem.n_purchases, n_columns), np.nan)
        for action in self._watched_among(unused(state)):
            if isinstance(state, LatticeState):
                offered = slice(state.levels[action], state.problem.slots[action])
                gains[action, offered] = enumerated_blocks(state, action, self._outcomes)[offered]
            else:
                outcomes = self._outcomes(state, action)
                gains[action] = sum(chance * state.copy().commit(action, outcome) for chance, outcome in outcomes)
        self.scale = max(self.scale, float(np.nanmax(np.abs(gains), initial=0)))
        return Visit(state, history, gains)

    def _faults_at(self, here: Visit) -> Iterator[Counterexample]:
        """Yield a negative gain, a negative value, and a `block_gains` that disagrees with the outcomes."""
        state = here.state
        noise = NOISE * self.scale
        yield from _first_fault("adaptive monotone", here.gains < -noise, here, here, "{name} gains {before} {one}")
        if state.value < -noise:
            text = f"the objective is {state.value:.6g} {here}"
            yield Counterexample("non-negative", here.history, here.history, None, state.value, state.value, text)
        if not isinstance(state, LatticeState) or state.problem.sampled:
            return
        if type(state).block_gains is not LatticeState.block_gains:
            stated = here._replace(gains=np.asarray(state.block_gains(), float))
            wrong = np.abs(stated.gains - here.gains) > 10 * ROUNDING * self.scale
            template = "{name} gains {before} {one}, but block_gains says {after}"
            yield from _first_fault("true to its outcomes", wrong, here, stated, template)

    def _rising_gains(self, earlier: Visit, later: Visit) -> Iterator[Counterexample]:
        """Yield a gain that is higher after more was bought."""
        rises = later.gains > earlier.gains + NOISE * self.scale
        yield from _first_fault("adaptive submodular", rises, earlier, later, GAIN_CHANGED)

    def _feedback_faults(self, one: Visit, other: Visit) -> Iterator[Counterexample]:
        """Yield a gain that differs after two outcomes of one purchase."""
        differs = np.abs(other.gains - one.gains) > ROUNDING * self.scale
        yield from _first_fault("free of feedback, as informative says", differs, one, other, GAIN_CHANGED)

    def _order_faults(self, here: Visit, pair_gains: dict[int, Array]) -> Iterator[Counterexample]:
        """Yield two purchases whose order matters, since the proofs take the objective for a function of the set.

        `pair_gains[a][b]` is the expected gain of a and then b.
        """
        actions = list(pair_gains)
        table = np.array([pair_gains[action][actions] for action in actions]).reshape(len(actions), len(actions))
        differs = np.abs(table - table.T) > 10 * ROUNDING * self.scale
        if not differs.any():
            return
        row, column = np.argwhere(differs)[0].tolist()
        one = here.state.problem.action_label(actions[row])
        other = here.state.problem.action_label(actions[column])
        forth = table[row, column]
        back = table[column, row]
        text = f"{one} then {other} gain {forth:.6g} {here}, but {back:.6g} in the other order"
        yield Counterexample(ORDERLESS, here.history, here.history, one, forth, back, text)

    def _visit_after(
        self, here: Visit, action: int, outcome: Outcome, known: dict[Hashable, Array], queue: list[Visit]
    ) -> Visit:
        """Visit the state after one more purchase. A new state joins the queue, and its gains become known."""
        after = here.state.copy()
        history = [*here.history, _step(here.state, action, outcome)]
        after.commit(action, outcome)
        key = full_key(after)
        if key in known:
            return Visit(after, history, known[key])
        later = self.visit(after, history)
        known[key] = later.gains
        queue.append(later)
        return later

    def explore(self, start: State, history: History, most_states: float) -> Iterator[Counterexample]:
        """Yield the faults of every state from `start` on, breadth first. Past `most_states` it is out of effort."""
        known: dict[Hashable, Array] = {}
        queue = [self.visit(start, history)]
        for here in queue:  # It grows as new states are met.
            yield from self._faults_at(here)
            state = here.state
            allowed = state.legal() if self.within_budget else unused(state)
            pair_gains = {}
            for action in self._watched_among(allowed):
                pair_gains[action] = np.full(len(here.gains), here.next_gains()[action])
                sibling = None  # The visit after the action's previous outcome.
                for probability, outcome in self._outcomes(state, action):
                    later = self._visit_after(here, action, outcome, known, queue)
                    yield from self._rising_gains(here, later)
                    if sibling is not None and not state.problem.informative:
                        yield from self._feedback_faults(sibling, later)
                    sibling = later
                    pair_gains[action] += probability * later.next_gains()
                    if len(queue) > most_states:
                        raise OutOfEffortError
            yield from self._order_faults(here, pair_gains)

    def walk(self, start: State, rng: np.random.Generator) -> Iterator[Counterexample]:
        """Yield the faults along one random episode, which stops for a look after 1, 2, 4, ... purchases.

        Each stop compares many actions' gains with those at the stop before, and explores a few actions in full.
        """
        n_purchases = start.problem.n_purchases
        state = start.copy()
        world = World(new_key(rng))
        history: History = []
        followed = rng.permutation(n_purchases) < MOST_WATCHED
        self.watched = followed
        earlier = self.visit(state.copy(), [])
        yield from self._faults_at(earlier)
        while not state.finished:
            action = _random_purchase(state, rng)
            outcome = world.outcome(state, action)
            history = [*history, _step(state, action, outcome)]
            state.commit(action, outcome)
            self.effort -= 1
            if len(history) >= 2 * len(earlier.history) or state.finished:
                self.watched = followed
                later = self.visit(state.copy(), history)
                yield from self._faults_at(later)
                yield from self._rising_gains(earlier, later)
                earlier = later
                self.watched = rng.permutation(n_purchases) < CLOSELY_WATCHED
                with contextlib.suppress(OutOfEffortError):
                    yield from self.explore(later.state, history, MOST_NEARBY_STATES)


def _random_purchase(state: State, rng: np.random.Generator) -> int:
    return int(rng.choice(np.flatnonzero(state.legal())))


def full_key(state: State) -> Hashable:
    """Return a key that tells more states apart than `key`, whose equals may differ in which action earns what."""
    return (state.key(), state.levels.tobytes(), *(array.tobytes() for array, _ in state.revealed().values()))


def _step(state: State, action: int, outcome: Outcome) -> tuple[str, list[str]]:
    """Return a purchase and its outcome as an entry of a history."""
    return state.problem.action_label(action), state.describe(action, outcome)


def sampled_faults(start: State, rng: np.random.Generator, effort: int) -> Iterator[Counterexample]:
    """Yield the faults of every state of a small instance, or of a large one's first states and random episodes."""
    with contextlib.suppress(OutOfEffortError):
        yield from Survey(effort // 3, within_budget=True).explore(start, [], math.inf)
        return
    survey = Survey(effort - effort // 3, within_budget=True)
    with contextlib.suppress(OutOfEffortError):
        while survey.effort > 0:
            yield from survey.walk(start, rng)


def unrepeatable(start: State, rng: np.random.Generator) -> Iterator[Counterexample]:
    """Yield each purchase of a random episode that earns two amounts for one outcome. Chance belongs in `outcomes`."""
    state = start.copy()
    world = World(new_key(rng))
    for _ in range(MOST_REPEATED):
        if state.finished:
            return
        action = _random_purchase(state, rng)
        outcome = world.outcome(state, action)
        once = state.copy().commit(action, outcome)
        again = state.commit(action, outcome)
        if not math.isclose(once, again, rel_tol=ROUNDING, abs_tol=NOISE * abs(state.value)):
            name = state.problem.action_label(action)
            text = f"{name} earns {once:.6g}, and then {again:.6g} for the same outcome in the same state"
            yield Counterexample(REPEATABLE, None, None, name, once, again, text)
