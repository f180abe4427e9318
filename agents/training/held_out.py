"""The episodes that score checkpoints."""

import numpy as np

from ...engine.streams import Stream
from ...envs.instances import InstanceSource
from ...problems.problem import Problem
from ...problems.world import World
from ..base import Agent
from .scaled_env import expected_gain

# Branches of the training stream.
HELD_OUT = 0
TRAINING_EPISODES = 1
HINDSIGHT_EPISODES = 9

FEWEST_EPISODES = 4


class HeldOut:
    """Fixed episodes that training never plays. The same ones score every checkpoint."""

    def __init__(self, instances: InstanceSource, seed: int, steps: int) -> None:
        """Take episodes until a random agent would have had `steps` steps in them."""
        self.episodes: list[tuple[Problem, World, int]] = []
        rng = Stream.TRAINING.rng(seed, HELD_OUT)
        while steps > 0 or len(self.episodes) < FEWEST_EPISODES:
            key = Stream.TRAINING.key(seed, HELD_OUT, len(self.episodes))
            problem, world = instances.instance(key)
            self.episodes.append((problem, world, key))
            state = problem.start()
            steps -= 4 + state.problem.size // 20_000  # Building an instance is work too.
            while not state.finished:
                action = int(rng.choice(np.flatnonzero(state.legal())))
                state.play(action, World(key))
                steps -= 1

    def score(self, agent: Agent) -> float:
        """Estimate the agent's mean return.

        The rewards less their expectations have mean 0, so they serve as a control variate: the part of the returns
        that this noise explains is taken off.
        """
        values = np.zeros(len(self.episodes))
        noise = np.zeros(len(self.episodes))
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
