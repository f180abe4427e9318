"""Play an episode in which the user's agent or wrappers take part.

The world is in reach only while a step is under way, and the score is taken from the sandbox's own record.
"""

import contextlib
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ..agents.base import Agent
from ..envs.episode import too_many_mistakes
from ..envs.sandbox import ProtocolError, Sandbox
from ..errors import InputError
from ..problems.derived import max_steps
from ..problems.problem import Problem
from ..problems.state import State
from ..problems.world import World
from .rules import WrapperRules

# The incidents that wrappers can cause in an episode.
CUT = "cut short"
ADDED = "given further purchases"
REWARDS = "given other rewards"
UNMASKED = "played past a mask"


@dataclass
class Episode:
    """One episode's record, with its latest state."""

    state: State
    opening: float  # The value before any purchase.
    purchases: list[tuple[int, float, float]] = field(default_factory=list)  # With the spend and the value after each.
    incidents: set[str] = field(default_factory=set)
    decisions: int = 0
    illegal: int = 0
    seconds: float = 0.0


@contextlib.contextmanager
def _blaming(culprit: str, fix: str) -> Iterator[None]:
    """Turn a breach of the sandbox's protocol into an error that names who made it."""
    try:
        yield
    except ProtocolError as error:
        raise InputError(f"{culprit} {error}, so it cannot be scored: {fix}") from None


class _Referee:
    """Gives the agent and the environment their turns, and notes what the wrappers do to the episode."""

    def __init__(self, rules: WrapperRules, agent: Agent, sandbox: Sandbox, world: World) -> None:
        self.rules = rules
        self.agent = agent
        self.sandbox = sandbox
        self.world = world
        self.episode = Episode(sandbox.state, sandbox.state.value, sandbox.purchases)
        self.stop = sandbox.state.problem.n_purchases

    @contextlib.contextmanager
    def agents_turn(self) -> Iterator[None]:
        """Let the agent run, without the world, and check that it left the state alone."""
        with _blaming(self.agent.name, "let it plan on env.unwrapped.simulator(), or on a copy of the state"):
            yield
            self.sandbox.check_untouched()

    @contextlib.contextmanager
    def envs_turn(self) -> Iterator[None]:
        """Let the environment and its wrappers run, with the world lent to the sandbox."""
        with _blaming(self.rules.suspects(), "compare without it"), self.sandbox.turn(self.world):
            yield
            self.sandbox.check_untouched()
            if not self.sandbox.started:
                raise ProtocolError("did not pass the reset on")

    def choose(self, observation: Any) -> Any:
        """Return the agent's next action."""
        agent = self.agent
        shield = self.rules.shield
        with self.agents_turn():
            if agent.reads_observations:
                return agent.act(observation)
            action = shield._action_of(agent) if shield and type(agent).act is Agent.act else agent.act(None)
        masker = self.rules.masker
        if masker is not None and action < self.stop and not masker.action_masks()[action]:
            self.episode.incidents.add(UNMASKED)
        return action

    def step(self, action: Any) -> tuple[Any, bool]:
        """Take an action, and return the observation and whether the episode is over."""
        rules = self.rules
        sandbox = self.sandbox
        state = self.sandbox.state
        # The first step that reaches the environment also pays the value that the episode starts with.
        unpaid = sandbox.unpaid
        before = state.value
        mistakes = sandbox.illegal
        with self.envs_turn():
            if rules.wrappers or self.agent.reads_observations:
                observation, reward, terminated, truncated, info = rules.env.step(action)
            else:
                observation = None
                info = {}
                reward, terminated, truncated, _ = rules.env.advance(action)
        self.episode.decisions += 1
        was_refused_by_wrapper = not sandbox.received and bool(info.get("illegal_action"))
        if sandbox.illegal > mistakes or was_refused_by_wrapper:
            self.episode.illegal += 1
        earned = state.value - before + (unpaid if sandbox.received else 0.0)
        if not math.isclose(reward, earned, rel_tol=1e-6, abs_tol=1e-9 * abs(state.value)):
            self.episode.incidents.add(REWARDS)
        if len(sandbox.received) > 1:
            self.episode.incidents.add(ADDED)
        if not self.agent.reads_observations and self._was_changed(action):
            raise rules.refusal(self.agent.name, rules.suspects())
        done = self.done()
        if (terminated or truncated) and not done and not too_many_mistakes(sandbox.illegal, state.problem):
            self.episode.incidents.add(CUT)
        return observation, bool(terminated or truncated or done)

    def _was_changed(self, action: Any) -> bool:
        """Whether a wrapper passed on another action. Only the shield may, whose last coin turns it into a stop."""
        allowed = [action] if self.rules.shield is None else [action, self.stop]
        return bool(self.sandbox.received) and self.sandbox.received[0] not in allowed

    def done(self) -> bool:
        """Whether nothing more can be bought, whatever the wrappers say."""
        shield = self.rules.shield
        return self.sandbox.state.finished or self.stop in self.sandbox.received or bool(shield and shield._mask[-1])


def play_sandboxed(
    rules: WrapperRules, agent: Agent, problem: Problem, world: World, env_seed: int, agent_seed: int
) -> Episode:
    """Play one episode through the wrappers of `rules.env`, which must be borrowed."""
    sandbox = Sandbox(problem, env_seed)
    referee = _Referee(rules, agent, sandbox, world)
    episode = referee.episode
    most_steps = 1000 + 10 * max_steps(problem)
    if not agent.reads_observations:
        rules.bypass_translation()
    rules.env.unwrapped._take_sandbox(sandbox)
    with referee.envs_turn():
        observation, _ = rules.env.reset(seed=env_seed)
    if sandbox.purchases:
        episode.incidents.add(ADDED)
    started = time.perf_counter()
    with referee.agents_turn():
        agent.reset(rules.env, seed=agent_seed)
    over = referee.done()
    while not over:
        observation, over = referee.step(referee.choose(observation))
        if episode.decisions > most_steps:
            raise InputError(
                f"{rules.suspects()} kept an episode of {agent.name} going for {most_steps:,} steps: "
                "pass each action on, or end the episode"
            )
    episode.seconds = time.perf_counter() - started
    return episode
