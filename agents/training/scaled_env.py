"""What training plays on: a vector env with quiet rewards, and held-out episodes."""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from ...arrays import Array
from ...engine.streams import Stream
from ...envs.instances import InstanceSource
from ...envs.observations import Observation
from ...envs.sb3 import SB3VecEnv
from ...problems.base import Problem, State, World
from ..base import Agent

HELD_OUT, TRAINING_EPISODES = 0, 1  # Branches of the training stream.


def _expected(state: State, action: int) -> float:
    return float(state.gains()[action]) if action < state.problem.n_purchases and state.ledger.mask[action] else 0.0


class ScaledRewardEnv(SB3VecEnv):
    """Rewards are shares of the instance's first outlook.

    With `expected`, each is replaced by its expectation, which leaves every policy's mean return as it is.
    """

    def __init__(self, env: str, num_envs: int, expected: bool, **options: Any) -> None:
        super().__init__(env, num_envs, **options)
        problem = self.native.single.problem
        certain = problem.family.name == "assignment" and not problem.informative
        self.expected, self.seconds = expected and not certain, 0.0

    def step_wait(self) -> tuple[Observation, Array, Array, list[dict[str, Any]]]:
        started, states = time.perf_counter(), self.native.states
        scales = np.array([state.scale for state in states])
        gains = (
            [_expected(*pair) for pair in zip(states, self._actions.tolist(), strict=True)] if self.expected else None
        )
        observation, rewards, done, infos = super().step_wait()
        self.seconds += time.perf_counter() - started
        return observation, ((rewards if gains is None else gains) / scales).astype(np.float32), done, infos


class HeldOut:
    """Fixed episodes that training never plays. The same ones score every checkpoint."""

    def __init__(self, instances: InstanceSource, seed: int, steps: int) -> None:
        """Takes episodes until a random agent would have had `steps` steps in them."""
        self.episodes: list[tuple[Problem, int]] = []
        rng = Stream.TRAINING.rng(seed, HELD_OUT)
        while steps > 0 or len(self.episodes) < 4:
            key = Stream.TRAINING.key(seed, HELD_OUT, len(self.episodes))
            self.episodes.append((instances.problem(key), key))
            state = self.episodes[-1][0].start()
            steps -= 4 + state.problem.size // 20_000  # Building an instance is work too.
            while not state.finished:
                state.play(int(rng.choice(np.flatnonzero(state.legal()))), World(key))
                steps -= 1

    def score(self, agent: Agent) -> float:
        """The mean return, less the part that luck explains. Luck is rewards less their expectations."""
        values, luck = np.zeros((2, len(self.episodes)))
        for index, (problem, key) in enumerate(self.episodes):
            state = problem.start()
            for action in agent.play(state, Stream.AGENT.rng(key)):
                luck[index] -= _expected(state, action)
                luck[index] += state.play(action, World(key))
            values[index] = state.value
        if luck.std() <= 1e-9 * abs(values.mean()):
            return float(values.mean())
        slope = np.cov(values, luck, bias=True)[0, 1] / luck.var()
        return float(values.mean() - np.clip(slope, 0, 1) * luck.mean())
