"""The wrapper that shows a learner the best few purchases, and lets it choose among them."""

import copy
import functools
from collections.abc import Callable, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import SyncVectorEnv, VectorEnv

from .. import checks
from ..arrays import Array
from ..errors import InputError
from ..problems.columns import FEATURE_VERSION
from ..problems.state import State
from .base import SubmodularEnv
from .episode import as_action, too_many_mistakes
from .observations.hooks import own_shortlist_form
from .observations.shortlists import Shortlist, shortlist_form, shortlist_of, shortlist_space
from .observations.versions import reading_version
from .vector import SubmodularVectorEnv
from .wrappers import action_wrappers, may_read_observations, names

MOST_SIZE = 100_000
EnvMaker = Callable[[], gym.Env[Any, Any]]


class ShortlistWrapper(
    gym.ObservationWrapper[Any, Any, Any], gym.ActionWrapper[Any, Any, Any], gym.utils.RecordConstructorArgs
):
    """Show the best few purchases in order. Row i is the i-th best by a simple rule, and action i buys it.

    The observation has `candidates`, with shape (`size` + 1, columns), and `context`. The last row and the last action
    are stop. A row without a purchase is 0, and its action is illegal. The spaces are the same at every size of the
    instance. Where a shipped network reads a shortlist, these are its rows and columns. Around `ShieldWrapper`, only
    what the shield allows is listed, so its guarantee holds.

    Parameters
    ----------
    env : gymnasium.Env, gymnasium.vector.VectorEnv or SB3VecEnv
        A submodgym environment, with any observation. For a vector environment, the result is a new one of the same
        kind, whose copies are each wrapped.
    size : int, optional
        The most purchases shown. It is 48 in a search, 16 for a real reader and for sites under travel, and otherwise
        32. A search, a real reader, and sites under links or travel can show no more than that.
    feature_version : int, optional
        The version of the rows and columns. It is the present one, unless a model is to go on training on an older one.

    Attributes
    ----------
    columns, context_columns : tuple of str
        The names of the columns of `candidates`, and of the entries of `context`.
    purchases : numpy.ndarray
        The wrapped environment's action in each row that holds a purchase now.

    Raises
    ------
    InputError
        If `env` is no submodgym environment, a wrapper around it changes its actions, or an option is out of range.

    Examples
    --------
    >>> import gymnasium
    >>> import submodgym
    >>> env = submodgym.ShortlistWrapper(gymnasium.make("submodgym/BudgetAllocation-v0"), size=8)
    >>> observation, info = env.reset(seed=0)
    >>> observation["candidates"].shape == (9, len(env.columns))
    True
    >>> observation, reward, terminated, truncated, info = env.step(0)  # Buy the best.
    """

    def __new__(cls, env: Any = None, *args: Any, **kwargs: Any) -> Any:
        """Give a vector environment for a vector environment."""
        if isinstance(env, VectorEnv):
            makers = _wrapped_copies(env, *args, **kwargs)
            return ShortlistVectorEnv(makers, autoreset_mode=env.metadata["autoreset_mode"])
        if isinstance(getattr(env, "native", None), SubmodularVectorEnv):  # `isinstance` would import torch.
            from .sb3 import ShortlistVecEnv

            return ShortlistVecEnv(_wrapped_copies(env.native, *args, **kwargs))
        return super().__new__(cls)

    def __init__(self, env: Any, size: int | None = None, *, feature_version: int = FEATURE_VERSION) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, size=size, feature_version=feature_version)
        if not isinstance(getattr(env, "unwrapped", None), SubmodularEnv):
            raise InputError("ShortlistWrapper takes a submodgym environment: give it one from gymnasium.make")
        if inside := names(action_wrappers(env)):
            raise InputError(f"{inside[0]} changes actions inside ShortlistWrapper: put it outside")
        gym.Wrapper.__init__(self, env)
        self._inner: SubmodularEnv = env.unwrapped
        problem = self._inner.problem
        self.feature_version = checks.whole("feature_version", feature_version, high=FEATURE_VERSION)
        with reading_version(self.feature_version):
            form = shortlist_form(problem)
            most = form.size if own_shortlist_form(problem) else MOST_SIZE
            self.size = form.size if size is None else checks.whole("size", size, high=most)
            self.observation_space = shortlist_space(problem, self.size)
        self.columns = form.columns
        self.context_columns = form.context
        self.action_space = gym.spaces.Discrete(self.size + 1)
        self._shown: tuple[State, Shortlist] | None = None  # The latest shortlist, with the state that it is of.
        self._episode_version = self.feature_version
        self._mistakes = 0

    def _show_version(self, version: int) -> None:
        """Show another feature version until the next reset, for an agent whose model was trained on that one."""
        self._episode_version = version
        self._shown = None

    def _shortlist(self) -> Shortlist:
        """Return the present shortlist. It is made anew after a step, or if the episode was rewound."""
        state = self._inner.state
        if self._shown is None or self._shown[0] is not state:
            allowed = np.asarray(self.env.get_wrapper_attr("action_masks")(), bool)
            with reading_version(self._episode_version):
                self._shown = (state, shortlist_of(state, allowed, self.size))
        return self._shown[1]

    @property
    def purchases(self) -> Array:
        """The wrapped environment's action in each row that holds a purchase now."""
        return self._shortlist().purchases.copy()

    def action_masks(self) -> Array:
        """Tell which rows may be chosen, as sb3-contrib's MaskablePPO asks.

        Returns
        -------
        ndarray of bool, shape (size + 1,)
            The last is stop.
        """
        return self._shortlist().mask()

    def observation(self, observation: Any) -> dict[str, Array]:
        """Return the shortlist of the present state, whatever the wrapped environment shows."""
        return self._shortlist().observation()

    def action(self, action: Any) -> int | None:
        """Return the wrapped environment's action for a row, or None if that row may not be chosen."""
        return self._shortlist().action(as_action(action, self.size))

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        """Start an episode, and return its first shortlist."""
        with self._inner._observing(may_read_observations(self.env)):
            observation, info = self.env.reset(seed=seed, options=options)
        self._show_version(self.feature_version)
        self._mistakes = 0
        return self.observation(observation), self._with_mask(info)

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        """Buy the purchase in a row, or stop. An illegal action changes nothing, earns 0, and counts as a mistake."""
        purchase = self.action(action)
        if purchase is None:
            self._mistakes += 1
            truncated = too_many_mistakes(self._mistakes, self._inner.problem)
            return self.observation(None), 0.0, False, truncated, self._with_mask({"illegal_action": True})
        with self._inner._observing(may_read_observations(self.env)):
            observation, reward, terminated, truncated, info = self.env.step(purchase)
        self._shown = None
        return self.observation(observation), reward, terminated, truncated, self._with_mask(info)

    def _with_mask(self, info: dict[str, Any]) -> dict[str, Any]:
        if self._shown is None:  # An agent that names purchases itself passes the shortlist by.
            return info
        return {**info, "action_mask": self.action_masks().astype(np.int8)}


class ShortlistVectorEnv(SyncVectorEnv):
    """Copies of an environment, each in a `ShortlistWrapper`."""

    def __init__(self, makers: Sequence[EnvMaker], **options: Any) -> None:
        super().__init__(makers, **options)
        self.columns = self.get_attr("columns")[0]
        self.context_columns = self.get_attr("context_columns")[0]

    @property
    def states(self) -> Sequence[State]:
        """Each copy's state."""
        return self.get_attr("state")

    @property
    def purchases(self) -> Sequence[Array]:
        """By copy, the action in each row that holds a purchase now."""
        return self.get_attr("purchases")

    def action_masks(self) -> Array:
        """Return whether each row may be chosen, with shape (copies, size + 1)."""
        return np.array(self.call("action_masks"))


def _wrapped_copies(envs: VectorEnv[Any, Any, Any], *args: Any, **kwargs: Any) -> list[EnvMaker]:
    """Return a function for each copy of a vector environment, which gives that copy in a `ShortlistWrapper`."""
    copies: list[gym.Env[Any, Any]]
    if isinstance(envs, SubmodularVectorEnv):
        copies = [copy.copy(envs.single) for _ in range(envs.num_envs)]
        if envs.max_episode_steps is not None:
            copies = [gym.wrappers.TimeLimit(env, envs.max_episode_steps) for env in copies]
    elif isinstance(envs, SyncVectorEnv):
        copies = envs.envs
    else:
        raise InputError(
            f"ShortlistWrapper cannot reach the copies in {type(envs).__name__}: put it inside other vector wrappers, "
            "or give wrappers=[ShortlistWrapper] to gymnasium.make_vec"
        )
    return [functools.partial(ShortlistWrapper, env, *args, **kwargs) for env in copies]
