"""Train MaskablePPO as you would anywhere, and set it beside the policy with a proof."""

import sys

import gymnasium as gym
from sb3_contrib import MaskablePPO

import submodgym

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 20_000
env = gym.make("submodgym/BudgetAllocation-v0", n_media=8, n_customers=200, slots=3, success=0.3, budget=8)
model = MaskablePPO("MultiInputPolicy", env, gamma=1, n_steps=256, seed=0).learn(steps)
print(submodgym.compare(env, {"mine": model, "proven": "insensitive-greedy", "random": "random"}))
