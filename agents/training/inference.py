"""Ask a Stable-Baselines3 policy about one observation. `memory` is a recurrent one's hidden state."""

import contextlib
from collections.abc import Iterator
from typing import Any

import torch
from torch.distributions import Distribution

from ...arrays import Array


def predict(policy: Any, observation: Any, memory: Any, deterministic: bool, seed: int) -> tuple[Any, Any]:
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(seed)
        action, memory = policy.predict(observation, memory, deterministic=deterministic)
    return action, memory


@contextlib.contextmanager
def _without_validation() -> Iterator[None]:
    """Let logits that are NaN through torch, so that the agent can refuse them by its own name."""
    validates = Distribution._validate_args
    Distribution.set_default_validate_args(False)
    try:
        yield
    finally:
        Distribution.set_default_validate_args(validates)


@torch.no_grad()
def scores(policy: Any, observation: Any, memory: Any) -> tuple[Array, bool, Any]:
    """By action, whether they are logits, and the next memory."""
    policy.set_training_mode(False)
    tensors = policy.obs_to_tensor(observation)[0]
    if hasattr(policy, "q_net"):
        return policy.q_net(tensors)[0].cpu().numpy(), False, None
    if hasattr(policy, "quantile_net"):
        return policy.quantile_net(tensors).mean(dim=1)[0].cpu().numpy(), False, None
    if not hasattr(policy, "get_distribution"):  # ARS's is one network.
        return (
            policy.action_net(policy.extract_features(tensors, policy.features_extractor))[0].cpu().numpy(),
            False,
            None,
        )
    with _without_validation():
        if hasattr(policy, "lstm_actor"):
            memory = memory or (torch.zeros(policy.lstm_hidden_state_shape, device=policy.device),) * 2
            chances, memory = policy.get_distribution(tensors, memory, torch.zeros(1, device=policy.device))
        else:
            chances = policy.get_distribution(tensors)
    return chances.distribution.logits[0].cpu().numpy(), True, memory
