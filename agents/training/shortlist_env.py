"""What the candidate network trains on where an instance has a shortlist: action i is its i-th purchase."""

import time
from typing import Any

import gymnasium as gym
import numpy as np

from ...arrays import Array
from ...engine.streams import new_key
from ...envs.instances import InstanceSource
from ...envs.observations.hooks import shortlist_rows
from ...errors import InputError
from ...problems.derived import structure_of
from ...problems.simulation import block_gain
from ...problems.structures.search import Search

MOST_ROWS = 48  # The longest shortlist. A shorter one is padded with zeros.
MOST_ENTRY = 9  # The largest size of an observation's entries.
USUAL_HIT_RATE = 0.2  # A search's bound is a target at every look, and it finds about this share of that.


class ShortlistEnv(gym.Env[dict[str, Array], int]):
    """An environment whose actions are the rows of a shortlist.

    Rewards are scaled to a return of about 1. They are expectations, unless the outcomes are real data.
    """

    seconds = 0.0  # The time spent in steps.

    def __init__(self, instances: InstanceSource) -> None:
        self.instances = instances
        start = instances.fixed.start()
        if start.finished:
            raise InputError("nothing can be bought here, so there is nothing to learn: raise the budget")
        _, rows, context = shortlist_rows(start)
        shapes = {"candidates": (MOST_ROWS, rows.shape[1]), "context": context.shape}
        self.ended = {name: np.zeros(shape, np.float32) for name, shape in shapes.items()}  # The last observation.
        self.observation_space = gym.spaces.Dict(
            {name: gym.spaces.Box(-MOST_ENTRY, MOST_ENTRY, shape) for name, shape in shapes.items()}
        )
        self.action_space = gym.spaces.Discrete(MOST_ROWS)

    def _observe(self) -> dict[str, Array]:
        self.actions, rows, context = shortlist_rows(self.state)
        padding = np.zeros((MOST_ROWS - len(rows), rows.shape[1]), np.float32)
        return {"candidates": np.vstack([rows, padding]), "context": context}

    def action_masks(self) -> Array:
        """Mark the rows that hold a purchase, in a mask of shape (MOST_ROWS,)."""
        return np.arange(MOST_ROWS) < len(self.actions)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[dict[str, Array], dict[str, Any]]:
        """Draw instances until something can be bought in one, and start its episode."""
        super().reset(seed=seed)
        while True:
            problem, self.world = self.instances.instance(new_key(self.np_random))
            self.state = problem.start()
            if not self.state.finished:
                break
        trivial = problem.trivial_bound()
        self.scale = trivial[1] if trivial else 1.0
        if isinstance(structure_of(problem), Search):
            self.scale *= USUAL_HIT_RATE
        return self._observe(), {}

    def step(self, action: int) -> tuple[dict[str, Array], float, bool, bool, dict[str, Any]]:
        """Buy the purchase in this row of the shortlist."""
        started = time.perf_counter()
        state = self.state
        purchase = int(self.actions[action])
        expected = block_gain(state, purchase, 1) if self.world.follows_model else None
        reward = state.play(purchase, self.world)
        if expected is not None:
            reward = expected
        observation = self.ended if state.finished else self._observe()
        self.seconds += time.perf_counter() - started
        return observation, reward / self.scale, state.finished, False, {}
