"""The episodes that score checkpoints."""

import numpy as np

from ...engine.streams import Stream
from ...envs.instances import InstanceSource
from ...problems.problem import Problem
from ...problems.world import World
from ..base import Agent
from .scaled_env import expected_gain

HELD_OUT, TRAINING_EPISODES = 0, 1  # Branches of the training stream.


class HeldOut:
    """Fixed episodes that training never plays. The same ones score every checkpoint."""

    def __init__(self, instances: InstanceSource, seed: int, steps: int) -> None:
        """Takes episodes until a random agent would have had `steps` steps in them."""
        self.episodes: list[tuple[Problem, World, int]] = []
        rng = Stream.TRAINING.rng(seed, HELD_OUT)
        while steps > 0 or len(self.episodes) < 4:
            key = Stream.TRAINING.key(seed, HELD_OUT, len(self.episodes))
            self.episodes.append((*instances.instance(key), key))
            state = self.episodes[-1][0].start()
            steps -= 4 + state.problem.size // 20_000  # Building an instance is work too.
            while not state.finished:
                state.play(int(rng.choice(np.flatnonzero(state.legal()))), World(key))
                steps -= 1

    def score(self, agent: Agent) -> float:
        """The mean return, less the part that noise explains: rewards less their expectations."""
        values, noise = np.zeros((2, len(self.episodes)))
        for index, (problem, world, key) in enumerate(self.episodes):
            state = problem.start()
            for action in agent.play(state, Stream.AGENT.rng(key)):
                noise[index] -= expected_gain(state, action)
                noise[index] += state.play(action, world)
            values[index] = state.value
        if not world.follows_model or noise.std() <= 1e-9 * abs(values.mean()):
            return float(values.mean())
        slope = np.cov(values, noise, bias=True)[0, 1] / noise.var()
        return float(values.mean() - np.clip(slope, 0, 1) * noise.mean())
