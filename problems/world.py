"""One episode's hidden outcomes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    from .state import State

Outcome = Any  # Hashable. The built-in applications use tuples of integers.


class World:
    """One episode's hidden outcomes. Each is derived from the key when it is asked for.

    Parameters
    ----------
    key : int
        The source of all its chance. Worlds with one key give the same outcomes.

    Examples
    --------
    >>> import gymnasium as gym
    >>> import submodgym
    >>> state = gym.make("submodgym/StochasticKnapsack-v0").unwrapped.problem.start()
    >>> submodgym.World(7).outcome(state, 0) == submodgym.World(7).outcome(state, 0)
    True
    """

    # Whether outcomes have the problem's own probabilities. Only then is the problem's optimum the real one,
    # and may a purchase's expected gain stand in for its reward.
    follows_model: ClassVar[bool] = True
    # The number of episodes that its records hold, if that is more than one. `for_episode` then takes the key modulo
    # this number, so that a comparison can play each record once.
    n_records: int | None = None

    def __init__(self, key: int) -> None:
        self.key = key

    def outcome(self, state: State, action: int) -> Outcome:
        """Look up what a purchase would reveal, without making it.

        Parameters
        ----------
        state : State
            What was bought and revealed so far.
        action : int
            A legal purchase.

        Returns
        -------
        hashable
            Its outcome in this world.
        """
        return state.draw(action, self.key)

    def for_episode(self, key: int) -> World:
        """Return the world of this kind in which the episode with this key is played."""
        return World(key)

    def ceiling(self, state: State) -> tuple[str, float] | None:
        """Return the name and the value of the most that any purchases can earn here, where real records tell."""
        return None


class RecordedWorld(World, ABC):
    """Outcomes that are read from real records, of which the problem's probabilities are only a model.

    A builder returns one beside its problem. A subclass writes `outcome`, and may write `ceiling`. If its records
    hold many episodes, such as one for each reader, it also writes `for_episode`, which chooses one by the key,
    and sets `n_records`.
    """

    follows_model = False

    def __init__(self) -> None:
        super().__init__(0)

    @abstractmethod
    def outcome(self, state: State, action: int) -> Outcome:
        """Return the recorded outcome of `action`."""

    def for_episode(self, key: int) -> World:
        """Return this world itself, since its records hold one episode."""
        return self
