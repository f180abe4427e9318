"""An agent at work on a real campaign: given what was bought and seen, what to buy next."""

import math
import zlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ... import checks
from ...agents.aliases import AgentLike
from ...agents.base import Agent
from ...agents.factory import make_agent, usual_adviser
from ...agents.history import Step, read_history
from ...engine.progress import Progress, in_steps
from ...engine.streams import Stream
from ...envs.aliases import EnvLike
from ...envs.reading.labels import find_action, is_action
from ...errors import InputError, printable
from ...files.aliases import LabelsLike, TableLike
from ...files.assumptions import after_choices, plain_sentences, recording
from ...files.numerals import in_full
from ...policies import routes
from ...policies.base import Guarantee, voided
from ...policies.greedy_plan import towards
from ...policies.integer import meeting_floors
from ...policies.masked_search import buy_opened
from ...policies.optimal import disproved
from ...problems.constraints.combined import is_coupled, is_ordered, may_skip, plan_rows, plan_space, space_left
from ...problems.derived import is_deterministic
from ...problems.lattice import unused
from ...problems.modelled import likely_gains
from ...problems.observed import interpret
from ...problems.plan import plan_gains
from ...problems.premises.check import check_structure, spot_check
from ...problems.problem import Problem
from ...problems.simulation import has_exact_plan
from ...problems.state import State
from ..records import StoredGuarantee
from ..saved import protects_inputs
from ..table import aligned, assumptions
from . import wording
from .appraisal import gains_in_worlds, purchases, ranked, visits
from .checking import limits_at_risk
from .choices import choices, file_options, instance_without
from .outputs import Purchases
from .ranked_advice import best_ranked, is_ranked_by_default, ranks
from .records import AdviceRecord, PurchaseRow
from .sure_advice import SolvedReplan


@dataclass(frozen=True)
class Advice(Purchases):
    """What `advise` returns: what to buy next. `print` it for the sentences.

    Attributes
    ----------
    agent : str
        The name of the agent that advises.
    purchases : list of (str, float)
        Labels with their expected gains: the next purchase, a round, a whole plan, or none to stop.
    actions : list of int
        The same purchases, as the environment's actions.
    value : float
        What the history has earned, in `unit`.
    remaining : float
        What is left of the budget.
    guarantees : list of Guarantee
        What is proven of the agent, and whether that still applies.
    diverted_at : str or None
        Where the history first left the advice.

    Examples
    --------
    >>> import submodgym
    >>> advice = submodgym.advise("BudgetAllocation", agent="sensitive-greedy")
    >>> label, gain = advice.purchases[0]
    >>> advice.save("advice.json")
    """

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
    rows: list[PurchaseRow] = field(default_factory=list, kw_only=True)  # A row for each element.

    def _record(self) -> AdviceRecord:
        return AdviceRecord(
            agent=self.agent,
            purchases=self.rows,
            spend=math.fsum(row.cost for row in self.rows),
            gain=math.fsum(row.gain for row in self.rows),
            value=self.value,
            remaining=self.remaining,
            unit=self.unit,
            diverted_at=self.diverted_at,
            guarantees=[StoredGuarantee.of(guarantee) for guarantee in self.guarantees],
            may_fail=list(self.may_fail),
            notes=list(self.notes),
            assumed=plain_sentences(self.assumed),
        )

    def to_dict(self) -> dict[str, Any]:
        """Return all of it, as JSON can hold it."""
        return self._record().to_dict()

    def __getitem__(self, name: str) -> Any:
        return self._record()[name]

    def __str__(self) -> str:
        lines = [printable(line) for line in self._sentences()]
        if len(self.purchases) > 1:
            table = aligned(*wording.purchases_table(self._record(), wording.MOST_PRINTED))
            lines = [*lines[:2], "", *table, "", *lines[2:]]  # The second sentence announces the table.
        return "\n".join(["\n".join(lines).rstrip(), *assumptions(self.assumed)])

    def _sentences(self) -> list[str]:
        lines = [f"So far: {in_full(self.value)} {self.unit}, with {in_full(self.remaining)} of the budget left."]
        if len(self.purchases) > 1:
            total = sum(gain for _, gain in self.purchases)
            lines.append(f"{self.agent} plans these purchases, for an expected gain of {in_full(total)}:")
        elif self.purchases:
            label, gain = self.purchases[0]
            lines.append(f"{self.agent} advises: buy {label} (expected gain {in_full(gain)}).")
        else:
            lines.append(f"{self.agent} advises: stop.")
        for name in self.may_fail:
            has_failed = f"It has failed to meet {name}: no way to what that needs was found."
            lines.append(wording.may_fail(name) if self.purchases else has_failed)
        if self.diverted_at:
            ending = ", and its guarantee no longer applies" if self.guarantees else ""
            lines.append(f"At {self.diverted_at} something else was bought than advised, so it planned anew{ending}.")
        else:
            lines += map(_in_words, self.guarantees)
        return list(dict.fromkeys(lines))


def _in_words(guarantee: Guarantee) -> str:
    if guarantee.applies:
        return f"Guarantee: {guarantee.ratio:.4f} of the {guarantee.against} optimum, on average."
    return f"Guarantee: none, since {guarantee.why}."


def _why_barred(state: State, action: int) -> str:
    if not unused(state)[action]:
        return "it is already bought in full"
    for constraint in state.problem.constraints:
        if not np.broadcast_to(constraint.allowed(state), state.problem.n_purchases)[action]:
            return f"{constraint.name} rules it out"
    return "the budget left does not cover it"


def _replay(agent: Agent | None, state: State, steps: list[Step]) -> str | None:
    """Apply the history to `state`, and return where it first bought something else than `agent` advised."""
    diverted_at = None
    for place, label, seen in steps:
        try:
            action = find_action(state.problem, label)
            if not state.ledger.mask[action]:
                reason = _why_barred(state, action)
                raise InputError(f"{label} cannot be bought, since {reason}: correct the line, or the options")
            if agent and not diverted_at and agent.act() != action:
                diverted_at = place
            state.apply(action, interpret(state, action, seen))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    return diverted_at


@protects_inputs
def advise(
    env: EnvLike,
    history: TableLike | None = None,
    agent: AgentLike | None = None,
    *,
    seed: int | None = None,
    next: int | None = None,
    include: LabelsLike | None = None,
    exclude: LabelsLike | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Advice:
    """Say what to buy next in a campaign, given what was bought and seen so far.

    Parameters
    ----------
    env : str, gymnasium.Env or Problem
        An environment's name, an environment, or a problem.
    history : file or list of pairs, optional
        Each purchase's label with what was seen, in order. Without it, the campaign is at its start.
    agent : agent, optional
        Anything that `make_agent` takes. By default it is the exact optimum where that is quick, and otherwise the best
        of "replan" and the quick agents. In a search it is "kernel-greedy", and for a real reader "bayes-greedy".
    seed : int, optional
        The seed of the agent's coins. Keep it the same through a campaign. By default it comes from the instance.
    next : int, optional
        Ask for a round of so many purchases, to make before any outcome is seen.
    include, exclude : labels, optional
        As for `plan`.
    progress : callable, optional
        As for `plan`.
    **options
        The environment's options, if `env` is a name.

    Returns
    -------
    Advice
        The purchases with their expected gains. There are none if it is best to stop.

    Raises
    ------
    InputError
        If an option or a file is wrong, the history cannot have happened, or the agent cannot plan a round.

    Examples
    --------
    >>> import submodgym
    >>> reach = [("radio", "Ann", 0.5), ("radio", "Bob", 0.5), ("TV", "Bob", 0.5), ("TV", "Cy", 0.5)]
    >>> advice = submodgym.advise("BudgetAllocation", [("radio", ["Ann"])], graph=reach, budget=2)
    >>> advice.purchases
    [('TV', 1.0)]
    """
    problem, steps, notes = _campaign(env, options, history, include, exclude)
    check_structure(problem)
    seed = _seed_of(problem) if seed is None else checks.whole("seed", seed, low=0)
    most = None if next is None else checks.whole("next", next)
    is_round = most is not None and most > 1

    with in_steps(progress, 2) as stages:
        stages.begin("choosing an agent")
        adviser = _adviser(problem, agent, is_round, options.get("observation", "state"))

        stages.begin("searching")
        state = (adviser.instance(problem) if adviser.soft else problem).start()
        diverted_at = _catch_up(adviser, state, steps, seed, is_round)
        now = state.copy()
        if ranks(adviser):
            actions, gains, rows = best_ranked(adviser, state, most or 1)
        else:
            actions = _advised(adviser, state)
            if is_round and not is_ordered(problem):
                actions = _densest_first(now, actions)
            actions = actions[:most]
            gains, rows = _valued(now, actions, adviser.planned, seed)
    guarantees, doubts = ([], ()) if is_round else _guarantees(adviser, problem, diverted_at)
    return Advice(
        agent=adviser.name,
        purchases=[(problem.action_label(action), gain) for action, gain in zip(actions, gains, strict=True)],
        actions=actions,
        value=now.value,
        remaining=now.remaining,
        unit=problem.unit,
        guarantees=guarantees,
        diverted_at=diverted_at,
        notes=notes + doubts,
        assumed=tuple(plain_sentences(problem.assumed)),
        rows=rows,
        may_fail=_limits_at_risk(now, actions),
    )


def _campaign(
    env: EnvLike,
    options: dict[str, Any],
    history: TableLike | None,
    include: LabelsLike | None,
    exclude: LabelsLike | None,
) -> tuple[Problem, list[Step], tuple[str, ...]]:
    """The instance with the user's choices, the history's steps, and the notes on reading them."""
    problem, options, exclude = instance_without(env, options, exclude)
    with recording() as recorded:
        steps, read = read_history(history, problem, options.get("encoding"))
        known = [find_action(problem, label) for _, label, _ in steps if is_action(problem, label)]
        bought = plan_space(problem).levels_after(np.zeros(len(problem.labels), np.int32), known)
        problem, chosen = choices(problem, include, exclude, file_options(options), bought)
    problem = problem.with_notes(assumed=after_choices(problem.assumed, recorded))
    return problem, steps, problem.notes + read + chosen


def _adviser(problem: Problem, agent: AgentLike | None, is_round: bool, observation: str) -> Agent:
    """Make the agent that advises. A round needs one that plans without seeing outcomes."""
    if agent is None and is_round and not is_ranked_by_default(problem):
        agent = "local-search"
    adviser = usual_adviser(problem) if agent is None else make_agent(agent, observation=observation)
    if agent is None and is_deterministic(problem) and not problem.sampled:
        adviser = SolvedReplan()
    adviser.check(problem)
    if is_round and not (adviser.planned or ranks(adviser)):
        raise InputError(f"{adviser.name} must see each outcome before it goes on: for a round, leave agent out")
    return adviser


def _catch_up(adviser: Agent, state: State, steps: list[Step], seed: int, is_round: bool) -> str | None:
    """Bring the state and the adviser to the end of the history. Returns where that first left the advice."""
    is_anew = is_round or ranks(adviser)  # Neither keeps to an earlier plan, so each starts where the history ends.
    if is_anew:
        _replay(None, state, steps)
    adviser.begin(state, seed)
    diverted_at = None if is_anew else _replay(adviser, state, steps)
    _check_floor(state)
    if diverted_at:
        adviser.begin(state)
    return diverted_at


def _advised(adviser: Agent, state: State) -> list[int]:
    """The adviser's next purchase, or all of its plan, which is then bought in `state`."""
    actions = []
    while not state.finished:
        action = adviser.act()
        if action >= state.problem.n_purchases:  # It stops.
            break
        actions.append(action)
        if not adviser.planned:
            break
        buy_opened(state, action)
    return actions


def _densest_first(state: State, actions: list[int]) -> list[int]:
    """Order the purchases by gain per cost, so that a round takes the best of a plan."""
    space = space_left(state)
    return list(towards(state.plan(), space, space.levels_after(state.levels, actions), only_gains=False))


def _valued(state: State, actions: list[int], planned: bool, seed: int) -> tuple[list[float], list[PurchaseRow]]:
    """Each purchase's expected gain, and the rows of their table."""
    gains, by_element = _gains(state, actions, planned, seed)
    if is_ordered(state.problem):
        return gains, visits(state, actions, gains)[0]
    return gains, purchases(state, space_left(state).levels_after(state.levels, actions), by_element)


def _guarantees(adviser: Agent, problem: Problem, diverted_at: str | None) -> tuple[list[Guarantee], tuple[str, ...]]:
    """The adviser's guarantees as they stand now, and a note if the problem breaks a premise."""
    guarantees = adviser.guarantees(problem)
    notes: tuple[str, ...] = ()
    if any(guarantee.applies for guarantee in guarantees) and (fault := spot_check(problem)):
        guarantees = disproved(guarantees, fault)
        notes = (f"the problem is {fault}",)
    if diverted_at:
        guarantees = voided(guarantees, f"the history leaves the advice at {diverted_at}")
    return guarantees, notes


def _limits_at_risk(state: State, advised: list[int]) -> tuple[str, ...]:
    """The lower limits that are unmet at a stop, or that the best plan from here meets only with luck."""
    if not plan_rows(state.problem).low.any() or (advised and not may_skip(state.problem)):
        return ()
    planned = routes.improved(state, state.plan(), advised, effort=1.0) if advised else []
    return tuple(limits_at_risk(state, planned))


def _gains(state: State, actions: list[int], planned: bool, seed: int) -> tuple[list[float], list[tuple[int, float]]]:
    """Return the expected gain of each purchase in turn, and the gains paired with their elements."""
    if planned and has_exact_plan(state) and not may_skip(state.problem):
        return plan_gains(state, actions), ranked(state.plan(), space_left(state).levels_after(state.levels, actions))
    gains = likely_gains(state)[actions].tolist()
    if len(actions) > 1:  # The few worlds of a sampled plan are too coarse to quote.
        blocks = [(action, 1) for action in actions]
        gains = gains_in_worlds(state, blocks, Stream.ESTIMATES.key(seed)).mean(axis=0).tolist()
    return gains, list(zip(map(state.problem.element_of, actions), gains, strict=True))


def _seed_of(problem: Problem) -> int:
    """Derive a seed from the instance.

    A constant would give every campaign the same side of a coin that a guarantee averages over.
    """
    return zlib.crc32(repr((list(problem.labels[:1000]), problem.budget, problem.size)).encode())


def _check_floor(state: State) -> None:
    """Refuse a history after which the included purchases or the lower limits are out of reach."""
    space = space_left(state)
    if space.floor.any() and not space.allow(np.maximum(space.held(state.levels), space.floor)):
        raise InputError("what the history leaves does not allow all that you include: include less")
    if is_coupled(state.problem) and plan_rows(state.problem).low.any():
        meeting_floors(state.problem, space.held(state.levels))  # It refuses limits that can no longer hold.
