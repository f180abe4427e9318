"""Train the graph network with MaskablePPO, and score it on the suite."""

import sys

import gymnasium as gym
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import submodgym

TASK = "PlantedCover"
steps = int(sys.argv[1]) if len(sys.argv) > 1 else 12_000


def make_env():
    """Make the task with the graph observation and the gains, which the graph network reads."""
    return submodgym.GainsWrapper(gym.make(f"submodgym/{TASK}-v0", observation="graph"))


env = VecNormalize(DummyVecEnv([make_env] * 8), norm_obs=False, gamma=1)  # The network scales its own inputs.
model = MaskablePPO(
    submodgym.GraphPolicy, env, learning_rate=3e-3, n_steps=40, n_epochs=2, gamma=1, gae_lambda=1, seed=0
)
model.learn(steps)
print(submodgym.benchmark({"mine": model}, TASK, episodes=20))
