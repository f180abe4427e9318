"""An agent at work on a real campaign: given what was bought and seen, what to buy next."""

import dataclasses
import math
import zlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ... import checks
from ...agents.base import Agent
from ...agents.factory import make_agent, usual_adviser
from ...agents.history import Step, read_history
from ...engine.streams import Stream
from ...envs.reading.labels import find_action, is_action
from ...errors import InputError, printable
from ...files.numerals import in_full
from ...policies import routes
from ...policies.base import Guarantee, voided
from ...policies.greedy_plan import towards
from ...policies.integer import meeting_floors
from ...policies.optimal import disproved
from ...problems.constraints.combined import is_coupled, is_ordered, may_skip, plan_rows, plan_space, space_left
from ...problems.lattice import unused
from ...problems.observed import interpret
from ...problems.plan import plan_gains
from ...problems.premises.check import spot_check
from ...problems.problem import Problem
from ...problems.simulation import has_exact_plan
from ...problems.state import State
from ...version import __version__
from ..saved import FORMAT, protects_inputs
from ..table import aligned, assumptions
from . import wording
from .appraisal import gains_in_worlds, purchases, ranked, succeed, visits
from .checking import limits_at_risk
from .choices import choices, file_options, instance_without
from .outputs import Purchases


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
    may_fail: tuple[str, ...] = field(default=(), kw_only=True)  # The lower limits that it does not surely meet.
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
            "may_fail": list(self.may_fail),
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
        for name in self.may_fail:
            has_failed = f"It has failed to meet {name}: no way to what that needs was found."
            lines.append(wording.may_fail(name) if self.purchases else has_failed)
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
            action = find_action(state.problem, label)
            if not state.ledger.mask[action]:
                barred = [
                    f"{each.name} rules it out"
                    for each in state.problem.constraints
                    if not np.broadcast_to(each.allowed(state), state.problem.n_purchases)[action]
                ]
                reason = (
                    [*barred, "the budget left does not cover it"][0]
                    if unused(state)[action]
                    else "it is already bought in full"
                )
                raise InputError(f"{label} cannot be bought, since {reason}: correct the line, or the options")
            if agent and not diverted_at and agent.act() != action:
                diverted_at = place
            state.apply(action, interpret(state, action, seen))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    return diverted_at


@protects_inputs
def advise(
    env: Any,
    history: Any = None,
    agent: Any = None,
    *,
    seed: int | None = None,
    next: int | None = None,
    include: Any = None,
    exclude: Any = None,
    **options: Any,
) -> Advice:
    """What to buy after `history`: a file, or pairs of a purchase's label and what was seen.

    Without `agent`, it is the exact optimum where that is quick, and otherwise the best of `replan` and the quick
    agents. `next` asks for a round of so many purchases, to make before any is seen. `include` and `exclude` are as
    in `plan`. Keep `seed` the same through a campaign: it decides an agent's coins, as the instance does without it.
    """
    problem, options, exclude = instance_without(env, options, exclude)
    steps, read = read_history(history, problem, options.get("encoding"))
    known = [find_action(problem, label) for _, label, _ in steps if is_action(problem, label)]
    bought = plan_space(problem).levels_after(np.zeros(len(problem.labels), np.int32), known)
    problem, chosen = choices(problem, include, exclude, file_options(options), bought)
    seed = _seed_of(problem) if seed is None else checks.whole("seed", seed, low=0)
    most, read = None if next is None else checks.whole("next", next), read + chosen
    if is_round := most is not None and most > 1:
        agent = "local-search" if agent is None else agent
    observation = options.get("observation", "state")
    adviser = usual_adviser(problem) if agent is None else make_agent(agent, observation=observation)
    adviser.check(problem)
    if is_round and not adviser.planned:
        raise InputError(f"{adviser.name} must see each outcome before it goes on: for a round, leave agent out")
    state = (adviser.instance(problem) if adviser.soft else problem).start()
    if is_round:
        _replay(None, state, steps)
    adviser.begin(state, seed)
    diverted_at = None if is_round else _replay(adviser, state, steps)
    _check_floor(state)
    if diverted_at:
        adviser.begin(state)

    now, actions = state.copy(), list[int]()
    while not state.finished and (action := adviser.act()) < problem.n_purchases:
        actions.append(action)
        if not adviser.planned:
            break
        succeed(state, action)
    space = space_left(now)
    if is_round and not is_ordered(problem):
        actions = list(towards(now.plan(), space, space.levels_after(now.levels, actions), only_gains=False))
    actions = actions[:most]
    gains, by_element = _gains(now, actions, adviser.planned, seed)
    guarantees, notes = [] if is_round else adviser.guarantees(problem), problem.notes + read
    if any(guarantee.applies for guarantee in guarantees) and (fault := spot_check(problem)):
        guarantees, notes = disproved(guarantees, fault), (*notes, f"the problem is {fault}")
    if diverted_at:
        guarantees = voided(guarantees, f"the history leaves the advice at {diverted_at}")
    listed = [(problem.action_label(action), gain) for action, gain in zip(actions, gains, strict=True)]
    levels = space.levels_after(now.levels, actions)
    facts = (now.value, now.remaining, problem.unit)
    rows = visits(now, actions, gains)[0] if is_ordered(problem) else purchases(now, levels, by_element)
    return Advice(
        adviser.name,
        listed,
        actions,
        *facts,
        guarantees,
        diverted_at,
        notes,
        assumed=problem.assumed,
        rows=rows,
        may_fail=_limits_at_risk(now, actions),
    )


def _limits_at_risk(state: State, advised: list[int]) -> tuple[str, ...]:
    """The lower limits that are unmet at a stop, or that the best plan from here meets only with luck."""
    if not plan_rows(state.problem).low.any() or (advised and not may_skip(state.problem)):
        return ()
    planned = routes.improved(state, state.plan(), advised, effort=1.0) if advised else []
    return tuple(limits_at_risk(state, planned))


def _gains(state: State, actions: list[int], planned: bool, seed: int) -> tuple[list[float], list[tuple[int, float]]]:
    """By purchase, and by element."""
    if planned and has_exact_plan(state) and not may_skip(state.problem):
        return plan_gains(state, actions), ranked(state.plan(), space_left(state).levels_after(state.levels, actions))
    gains = state.gains()[actions].tolist()
    if actions[1:]:  # The few worlds of a sampled plan are too coarse to quote.
        blocks = [(action, 1) for action in actions]
        gains = gains_in_worlds(state, blocks, Stream.ESTIMATES.key(seed)).mean(axis=0).tolist()
    return gains, list(zip(map(state.problem.element_of, actions), gains, strict=True))


def _seed_of(problem: Problem) -> int:
    """A constant would give every campaign the same side of a coin that a guarantee averages over."""
    return zlib.crc32(repr((list(problem.labels[:1000]), problem.budget, problem.size)).encode())


def _check_floor(state: State) -> None:
    space = space_left(state)
    if space.floor.any() and not space.allow(np.maximum(space.held(state.levels), space.floor)):
        raise InputError("what the history leaves does not allow all that you include: include less")
    if is_coupled(state.problem) and plan_rows(state.problem).low.any():
        meeting_floors(state.problem, space.held(state.levels))  # It refuses limits that can no longer hold.
