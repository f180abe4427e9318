"""The shield, as an agent around any other and as a wrapper for training.

A shield allows only purchases whose gain per cost is near the best, so that whatever chooses among them keeps a greedy
rule's guarantee. `policies/shield.py` has the rule and the guarantee.
"""

import contextlib
import copy
from collections.abc import Callable, Iterator
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.random import Generator

from .. import checks
from ..arrays import Array
from ..engine.streams import Stream
from ..envs.base import SubmodularEnv
from ..envs.episode import as_action, too_many_mistakes
from ..envs.observations.spaces import Observation
from ..envs.shortlist import ShortlistWrapper
from ..envs.wrappers import layers
from ..errors import InputError
from ..policies import shield
from ..policies.base import Actions, Guarantee, highest
from ..policies.shield import Shield
from ..problems.family_traits import is_monotone, is_soft
from ..problems.problem import Problem
from ..problems.state import State
from .base import Agent
from .composite import CompositeAgent


def _checked_slack(slack: object) -> float:
    return checks.number("slack", checks.positive("slack", slack), high=1)


def _pick_within(guard: Shield, allowed: Array, agent: Agent, rng: Generator) -> int:
    """Return the agent's choice if the shield allows it, and else the densest allowed action."""
    action = None
    if np.count_nonzero(allowed) > 1:
        action = agent.pick(guard.state, rng, allowed)
    if action is None:
        action = highest(guard.density, allowed[:-1])
    return int(allowed.argmax()) if action is None else action


class ShieldedAgent(CompositeAgent):
    """An agent that lets `base` choose among the purchases whose density is at least `slack` times the best."""

    def __init__(self, *, base: Any = "learned", slack: float = 0.8, soft: bool = False) -> None:
        self.base = base
        self.slack = _checked_slack(slack)
        self.soft = checks.switch("soft", soft)
        self.keeps_mean_budget = self.soft

    def play(self, state: State, rng: Generator) -> Actions:
        """Yield the base's choices among what the shield allows, until the shield ends the episode."""
        guard = shield.start(state, rng, self.slack, self.soft)
        while True:
            allowed = guard.mask()
            may_stop = allowed[-1]
            if may_stop:
                return
            action = _pick_within(guard, allowed, self.base, rng)
            if guard.admit(action) != action:
                return
            yield action

    def objection(self, problem: Problem) -> str | None:
        """Refuse an instance that has no shield, or on which the base cannot run."""
        return shield.objection(problem, self.soft) or super().objection(problem)

    def slow(self, problem: Problem) -> bool:
        """Leave it out of a default comparison if its base is slow, or if a purchase can lose value."""
        return self.base.slow(problem) or not is_monotone(problem)

    def guarantees(self, problem: Problem) -> list[Guarantee]:
        """List the shield's guarantees, which hold whatever the base does."""
        return shield.guarantees(problem, self.slack, self.soft)


class ShieldWrapper(gym.Wrapper[Observation, int, Observation, int], gym.utils.RecordConstructorArgs):
    """A wrapper that allows only purchases that are nearly the densest, so that any learner keeps a guarantee.

    It narrows every mask, the observation's too. Any other action is illegal, even stop. The guarantee is for episodes
    that terminate. A learner that ignores the masks can still be truncated.

    Parameters
    ----------
    env : gymnasium.Env
        A single submodgym environment.
    slack : float, default 0.8
        A purchase is allowed if its gain per cost is at least this share of the best. It is above 0, and at most 1.

    Raises
    ------
    InputError
        If `env` is no single submodgym environment, or no guarantee holds in it, or `slack` is out of range.

    Examples
    --------
    >>> import gymnasium as gym
    >>> import submodgym
    >>> env = submodgym.ShieldWrapper(gym.make("submodgym/BudgetAllocation-v0"), slack=0.9)
    >>> observation, info = env.reset(seed=0)
    >>> bool(env.action_masks().sum() < env.unwrapped.action_masks().sum())
    True
    """

    is_shield = True

    def __init__(self, env: gym.Env[Observation, int], slack: float = 0.8) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, slack=slack)
        gym.Wrapper.__init__(self, env)
        if not isinstance(env.unwrapped, SubmodularEnv):
            raise InputError("the shield wraps a single submodgym environment: give it one from gymnasium.make")
        if any(isinstance(layer, ShortlistWrapper) for layer in layers(env)):
            raise InputError("the shield judges purchases, not rows: use ShortlistWrapper(ShieldWrapper(env))")
        self.slack = _checked_slack(slack)
        self._inner = env.unwrapped
        if objection := shield.objection(self._inner.problem, False):
            raise InputError(f"the shield cannot run here: {objection}")
        guarantees = self.guarantees()
        if not any(guarantee.applies for guarantee in guarantees):
            raise InputError(f"the shield guarantees nothing here, since {guarantees[0].why}: leave it out")
        self._rng = Stream.SHIELD.rng(None)
        self._shield: Shield | None = None
        self._mask = self._inner.action_masks()

    def guarantees(self) -> list[Guarantee]:
        """List the guarantees that any policy has inside the shield.

        Returns
        -------
        list of Guarantee
            Each gives its ratio, and says whether it applies to the current instance, and why.
        """
        return self._guarantees_on(self._inner.problem)

    def _guarantees_on(self, problem: Problem) -> list[Guarantee]:
        return shield.guarantees(problem, self.slack, is_soft(problem))

    def action_masks(self) -> Array:
        """Tell which actions the shield allows now.

        Returns
        -------
        numpy.ndarray
            A Boolean mask with shape (actions,). The last action is stop.
        """
        self._follow_rewind()
        return self._mask.copy()

    def _follow_rewind(self) -> None:
        """Start a new shield if the environment's state was replaced without a reset."""
        if self._shield is not None and self._shield.state is not self._inner.state:
            self._start_shield()

    def _start_shield(self) -> None:
        self._shield = shield.start(self._inner.state, self._rng, self.slack, is_soft(self._inner.problem))
        self._mask = self._shield.mask()
        self._mistakes = 0

    def _update_mask(self, has_stopped: bool) -> None:
        assert self._shield is not None
        if has_stopped or self._inner.state.finished:
            stop = len(self._mask) - 1
            self._mask = np.arange(len(self._mask)) == stop
        else:
            self._mask = self._shield.mask()

    @contextlib.contextmanager
    def _narrowing(self, update_mask: Callable[[], None]) -> Iterator[None]:
        """Update the mask just as the environment observes, so that the wrappers in between get it too."""
        is_updated = False

        def updated_mask() -> Array:
            nonlocal is_updated
            update_mask()
            is_updated = True
            return self._mask

        self._inner._narrow = updated_mask
        try:
            yield
        finally:
            self._inner._narrow = None
        if not is_updated:
            update_mask()

    def _action_of(self, agent: Agent) -> int:
        """Return an allowed action for an agent that reads the state, and so knows nothing of the masks."""
        assert self._shield is not None and agent._playing is not None
        return _pick_within(self._shield, self._mask, agent, agent._playing.rng)

    def _narrowed(self, info: dict[str, Any]) -> dict[str, Any]:
        return {**info, "action_mask": self._mask.astype(np.int8)}

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Reset the environment, and start a new shield. `seed` also seeds the shield's random choices."""
        if seed is not None:
            self._rng = Stream.SHIELD.rng(checks.whole("seed", seed, low=0))
        with self._narrowing(self._start_shield):
            self._observation, info = self.env.reset(seed=seed, options=options)
        return _copied(self._observation), self._narrowed(info)

    def step(self, action: int) -> tuple[Observation, Any, bool, bool, dict[str, Any]]:
        """Take an allowed action. Any other changes nothing, earns 0, and counts as a mistake."""
        if self._shield is None:
            raise gym.error.ResetNeeded("call reset() before step()")
        self._follow_rewind()
        stop = len(self._mask) - 1
        action = as_action(action, stop)
        if not self._mask[action]:
            self._mistakes += 1
            truncated = too_many_mistakes(self._mistakes, self._inner.problem)
            return _copied(self._observation), 0.0, False, truncated, self._narrowed({"illegal_action": True})
        admitted = self._shield.admit(action) if action < stop else stop
        with self._narrowing(lambda: self._update_mask(admitted == stop)):
            self._observation, reward, terminated, truncated, info = self.env.step(admitted)
        must_stop = bool(self._mask[stop])
        return _copied(self._observation), reward, terminated or must_stop, truncated, self._narrowed(info)


def _copied(observation: Any) -> Any:
    """Copy an observation, since the wrapper keeps it to show again after an illegal action."""
    if isinstance(observation, dict):
        return {name: _copied(part) for name, part in observation.items()}
    return copy.copy(observation)
