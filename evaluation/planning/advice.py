"""An agent at work on a real campaign: given what was bought and seen, what to buy next."""

import dataclasses
import heapq
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ... import checks
from ...agents.base import Agent
from ...agents.factory import make_agent
from ...agents.history import Step, read_history
from ...arrays import Array
from ...engine.streams import Stream
from ...envs.registry import make_env
from ...errors import InputError, printable
from ...files.numerals import in_full
from ...policies.base import Guarantee, voided
from ...policies.general import per_cost
from ...policies.optimal import disproved
from ...problems.base import Problem, State
from ...problems.lattice.unknown_response import UnknownResponse
from ...problems.plan import levels_after, plan_gains
from ...problems.premises.check import spot_check
from ...version import __version__
from ..table import aligned, assumptions
from . import wording
from .appraisal import gains_in_worlds, purchases, ranked
from .outputs import FORMAT, Purchases

USUAL_AGENT = {"lattice": "insensitive-greedy", "items": "crs:fill=true", "assignment": "density-greedy"}


@dataclass(frozen=True)
class Advice(Purchases):
    """`purchases` holds labels with expected gains: the next one, a round, a whole plan, or none to stop."""

    agent: str
    purchases: list[tuple[str, float]]
    actions: list[int]
    value: float
    remaining: float
    unit: str
    guarantees: list[Guarantee]
    diverted_at: str | None  # Where the history first left the advice.
    notes: tuple[str, ...]
    assumed: tuple[str, ...] = field(default=(), kw_only=True)
    rows: list[dict[str, Any]] = field(default_factory=list, kw_only=True)  # By element: label, count, cost and gain.

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "version": __version__,
            "agent": self.agent,
            "purchases": [dict(row) for row in self.rows],
            "spend": math.fsum(row["cost"] for row in self.rows),
            "gain": math.fsum(row["gain"] for row in self.rows),
            **{name: getattr(self, name) for name in ("value", "remaining", "unit", "diverted_at")},
            "guarantees": [dataclasses.asdict(guarantee) for guarantee in self.guarantees],
            "notes": list(self.notes),
            "assumed": list(self.assumed),
        }

    def __str__(self) -> str:
        lines = [printable(line) for line in self._sentences()]
        if len(self.purchases) > 1:
            lines[2:2] = ["", *aligned(*wording.purchases_table(self.to_dict(), wording.MOST_PRINTED)), ""]
        return "\n".join(["\n".join(lines).rstrip(), *assumptions(self.to_dict())])

    def _sentences(self) -> list[str]:
        lines = [f"So far: {in_full(self.value)} {self.unit}, with {in_full(self.remaining)} of the budget left."]
        if len(self.purchases) > 1:
            total = sum(gain for _, gain in self.purchases)
            lines.append(f"{self.agent} plans these purchases, for an expected gain of {in_full(total)}:")
        elif self.purchases:
            lines.append(
                f"{self.agent} advises: buy {self.purchases[0][0]} (expected gain {in_full(self.purchases[0][1])})."
            )
        else:
            lines.append(f"{self.agent} advises: stop.")
        if self.diverted_at:
            ending = ", and its guarantee no longer applies" if self.guarantees else ""
            lines.append(f"At {self.diverted_at} something else was bought than advised, so it planned anew{ending}.")
        for guarantee in self.guarantees if not self.diverted_at else ():
            claim = (
                f"{guarantee.ratio:.4f} of the {guarantee.against} optimum, on average" if guarantee.applies else None
            )
            lines.append(f"Guarantee: {claim or f'none, since {guarantee.why}'}.")
        return list(dict.fromkeys(lines))


def _replay(agent: Agent | None, state: State, steps: list[Step]) -> str | None:
    diverted_at = None
    for place, label, seen in steps:
        try:
            action = state.problem.find_action(label)
            if not state.ledger.mask[action]:
                reason = (
                    "the budget left does not cover it" if state.unused()[action] else "it is already bought in full"
                )
                raise InputError(f"{label} cannot be bought, since {reason}: correct the line, or the options")
            if agent and agent.act() != action:
                diverted_at = diverted_at or place
            state.apply(action, state.interpret(action, seen))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    return diverted_at


def advise(
    env: Any, history: Any = None, agent: Any = None, *, seed: int = 0, next: int | None = None, **options: Any
) -> Advice:
    """What `agent` would buy after `history`: a file, or pairs of a purchase's label and what was seen.

    Keep `seed` the same through a campaign, since it decides the agent's coins. `next` asks for a round of so many
    purchases, to make before any is seen: the best of a new plan for the rest of the budget.
    """
    problem = make_env(env, **options).problem
    most, seed = None if next is None else checks.whole("next", next), checks.whole("seed", seed, low=0)
    is_round = most is not None and most > 1
    adviser = make_agent(
        _usual(problem, is_round) if agent is None else agent, observation=options.get("observation", "state")
    )
    adviser.check(problem)
    if is_round and not adviser.planned:
        raise InputError(f"{adviser.name} must see each outcome before it goes on: for a round, leave agent out")
    state = (adviser.instance(problem) if adviser.soft else problem).start()
    steps, read = read_history(history, problem, options.get("encoding"))
    if is_round:
        _replay(None, state, steps)
    adviser.begin(state, seed)
    diverted_at = None if is_round else _replay(adviser, state, steps)

    now, actions = state.copy(), list[int]()
    world = state.imagine(Stream.ESTIMATES.key(seed))
    while not state.finished and (action := adviser.act()) < problem.n_purchases:
        actions.append(action)
        if not adviser.planned:
            break
        state.play(action, world)  # Any outcome will do for an agent that never looks.
    actions = _densest_first(now, actions)[:most] if is_round else actions[:most]
    gains, by_element = _gains(now, actions, adviser.planned, seed)
    guarantees, notes = [] if is_round else adviser.guarantees(problem), problem.notes + read
    if any(guarantee.applies for guarantee in guarantees) and (fault := spot_check(problem)):
        guarantees, notes = disproved(guarantees, fault), (*notes, f"the problem is {fault}")
    if diverted_at:
        guarantees = voided(guarantees, f"the history leaves the advice at {diverted_at}")
    listed = [(problem.action_label(action), gain) for action, gain in zip(actions, gains, strict=True)]
    levels = levels_after(problem, now.levels, actions)
    facts = (now.value, now.remaining, problem.unit)
    rows = purchases(now, levels, by_element)
    return Advice(
        adviser.name, listed, actions, *facts, guarantees, diverted_at, notes, assumed=problem.assumed, rows=rows
    )


def _gains(state: State, actions: list[int], planned: bool, seed: int) -> tuple[list[float], list[tuple[int, float]]]:
    """By purchase, and by element."""
    if planned and state.problem.has_plans:
        return plan_gains(state, actions), ranked(state.plan(), _planned(state, actions))
    gains = state.gains()[actions].tolist()
    if actions[1:]:  # The few worlds of a plan of items are too coarse to quote.
        blocks = [(action, 1) for action in actions]
        gains = gains_in_worlds(state, blocks, Stream.ESTIMATES.key(seed)).mean(axis=0).tolist()
    return gains, list(zip(map(state.problem.element_of, actions), gains, strict=True))


def _usual(problem: Problem, is_round: bool) -> str:
    if is_round:
        return "local-search"
    if isinstance(problem, UnknownResponse):
        return "index"
    return USUAL_AGENT[problem.family.name] if problem.monotone else "randomized-greedy"


def _planned(state: State, actions: list[int]) -> Array:
    return levels_after(state.problem, state.plan().levels, actions)


def _densest_first(state: State, actions: list[int]) -> list[int]:
    """A plan's purchases, by gain per cost. Slots that pay off only together stay together."""
    plan, problem, order = state.plan(), state.problem, list[int]()
    limits, goal, action_of = (
        problem.plan_limits(),
        _planned(state, actions),
        {problem.element_of(a): a for a in actions},
    )

    def offer(element: int) -> tuple[float, int, int, int]:
        level = int(plan.levels[element])
        steps = np.arange(level + 1 if limits.nested else goal[element], goal[element] + 1)
        densities = per_cost(
            plan.gains(element, element + 1)[0, steps - 1],
            limits.prices[element, steps] - limits.prices[element, level],
        )
        return -float(densities.max()), element, int(steps[densities.argmax()]), len(order)

    heap = sorted(map(offer, action_of))
    while heap:
        _, element, level, found = heapq.heappop(heap)
        if found == len(order):
            order += [action_of[element]] * (level - int(plan.levels[element]) if limits.nested else 1)
            plan.set_level(element, level)
        if plan.levels[element] != goal[element]:
            heapq.heappush(heap, offer(element))
    return order
