"""Train RLlib's PPO with action masks on a Ray that only this machine can reach. It needs ray[rllib]."""

import os
import sys
from unittest import mock

os.environ |= {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}

import gymnasium as gym
import numpy as np
import ray
import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.rl_module.apis import ValueFunctionAPI
from ray.rllib.core.rl_module.rl_module import RLModuleSpec
from ray.rllib.core.rl_module.torch import TorchRLModule
from ray.tune import register_env

import submodgym

OPTIONS = {"n_items": 12, "observation": "candidates"}
LEGAL = 1  # This column of the candidates is the action mask.


class MaskedScorer(TorchRLModule, ValueFunctionAPI):
    """Scores each candidate with one small network, and gives illegal ones no chance."""

    def setup(self):
        """Build the layers of the policy and of the value function."""
        width = self.observation_space["candidates"].shape[1]
        self.score = torch.nn.Sequential(torch.nn.Linear(width, 32), torch.nn.Tanh(), torch.nn.Linear(32, 1))
        self.value = torch.nn.Linear(self.observation_space["context"].shape[0], 1)

    def _forward(self, batch, **kwargs):
        rows = batch["obs"]["candidates"]
        scores = self.score(rows)[..., 0]
        return {"action_dist_inputs": scores.masked_fill(rows[..., LEGAL] == 0, -1e9)}

    def compute_values(self, batch, embeddings=None):
        """Estimate each state's value from its context."""
        return self.value(batch["obs"]["context"])[..., 0]


with mock.patch("ray._private.node.Node.start_api_server"):  # It would query cloud metadata services.
    ray.init("local", num_cpus=1, include_dashboard=False, _node_ip_address="127.0.0.1")
register_env("items", lambda _: gym.make("submodgym:submodgym/Recommendation-v0", resample=True, **OPTIONS))
config = (
    PPOConfig()
    .environment("items")
    .env_runners(num_env_runners=0)
    .training(gamma=1, lr=3e-3, train_batch_size_per_learner=1000, num_epochs=5)
    .rl_module(rl_module_spec=RLModuleSpec(MaskedScorer))
    .debugging(seed=0)
)
algorithm = config.build_algo()
iterations = int(sys.argv[1]) if len(sys.argv) > 1 else 10
for _ in range(iterations):
    algorithm.train()
module = algorithm.get_module()


def rllib(observation):
    """Choose the action that the trained module scores highest."""
    batch = {"obs": {name: torch.as_tensor(array[None]) for name, array in observation.items()}}
    logits = module.forward_inference(batch)["action_dist_inputs"][0]
    return np.argmax(logits.detach().numpy())


print(submodgym.compare("Recommendation", [rllib, "crs", "gain-greedy", "random"], **OPTIONS))
ray.shutdown()
