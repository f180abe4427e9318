"""An agent at work on a real campaign: given what was bought and seen, what to buy next."""

from dataclasses import dataclass
from typing import Any

from .. import checks
from ..engine.streams import Stream
from ..envs.registry import make_env
from ..errors import InputError, printable
from ..files.numerals import in_full
from ..policies.base import Guarantee, voided
from ..policies.optimal import disproved
from ..problems.base import State
from ..problems.lattice.unknown_response import UnknownResponse
from ..problems.plan import plan_gains
from ..problems.premises.check import spot_check
from .base import Agent
from .factory import make_agent
from .history import Step, read_steps

USUAL_AGENT = {"lattice": "insensitive-greedy", "items": "crs:fill=true", "assignment": "density-greedy"}


@dataclass(frozen=True)
class Advice:
    """`purchases` holds labels with expected gains: the next one, a non-adaptive agent's plan, or none to stop."""

    agent: str
    purchases: list[tuple[str, float]]
    actions: list[int]
    value: float
    remaining: float
    unit: str
    guarantees: list[Guarantee]
    diverted_at: str | None  # Where the history first left the advice.
    notes: tuple[str, ...]

    def __str__(self) -> str:
        lines = [f"So far: {in_full(self.value)} {self.unit}, with {in_full(self.remaining)} of the budget left."]
        if len(self.purchases) > 1:
            total = sum(gain for _, gain in self.purchases)
            lines.append(f"{self.agent} plans these purchases, for an expected gain of {in_full(total)}:")
            lines += [f"  {label}  (expected gain {in_full(gain)})" for label, gain in self.purchases]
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
        return "\n".join(map(printable, dict.fromkeys(lines) if len(self.purchases) < 2 else lines))


def _replay(agent: Agent, state: State, steps: list[Step]) -> str | None:
    diverted_at = None
    for place, label, seen in steps:
        try:
            action = state.problem.find_action(label)
            if not state.ledger.mask[action]:
                reason = (
                    "the budget left does not cover it" if state.unused()[action] else "it is already bought in full"
                )
                raise InputError(f"{label} cannot be bought, since {reason}: correct the line, or the options")
            if agent.act() != action:
                diverted_at = diverted_at or place
            state.apply(action, state.interpret(action, seen))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    return diverted_at


def advise(env: Any, history: Any = None, agent: Any = None, *, seed: int = 0, **options: Any) -> Advice:
    """What `agent` would buy after `history`: a file, or pairs of a purchase's label and what was seen.

    Keep `seed` the same through a campaign, since it decides the agent's coins.
    """
    problem = make_env(env, **options).problem
    if agent is None and isinstance(problem, UnknownResponse):
        agent = "index"
    elif agent is None:
        agent = USUAL_AGENT[problem.family.name] if problem.monotone else "randomized-greedy"
    adviser = make_agent(agent, observation=options.get("observation", "state"))
    adviser.check(problem)
    state = (adviser.instance(problem) if adviser.soft else problem).start()
    adviser.begin(state, checks.whole("seed", seed, low=0))
    diverted_at = _replay(adviser, state, read_steps(history, problem, options.get("encoding")))

    now, actions = state.copy(), list[int]()
    world = state.imagine(Stream.ESTIMATES.key(seed))
    while not state.finished and (action := adviser.act()) < problem.n_purchases:
        actions.append(action)
        if not adviser.planned:
            break
        state.play(action, world)  # Any outcome will do for an agent that never looks.
    gains = plan_gains(now, actions) if adviser.planned else now.gains()[actions].tolist()
    guarantees, notes = adviser.guarantees(problem), problem.notes
    if any(guarantee.applies for guarantee in guarantees) and (fault := spot_check(problem)):
        guarantees, notes = disproved(guarantees, fault), (*notes, f"the problem is {fault}")
    if diverted_at:
        guarantees = voided(guarantees, f"the history leaves the advice at {diverted_at}")
    purchases = [(problem.action_label(action), gain) for action, gain in zip(actions, gains, strict=True)]
    facts = (now.value, now.remaining, problem.unit)
    return Advice(adviser.name, purchases, actions, *facts, guarantees, diverted_at, notes)
