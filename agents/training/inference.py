"""Ask a Stable-Baselines3 policy about one observation. `memory` is a recurrent one's hidden state."""

import contextlib
from collections.abc import Iterator
from typing import Any

import torch
from torch.distributions import Distribution

from ...arrays import Array


def predict(policy: Any, observation: Any, memory: Any, deterministic: bool, seed: int) -> tuple[Any, Any]:
    """Return the policy's own action and the next memory. The seed leaves torch's global generator as it was."""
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
    """Return the policy's scores, with shape (actions,), whether they are logits, and the next memory."""
    policy.set_training_mode(False)
    tensors, _ = policy.obs_to_tensor(observation)
    are_logits = False
    if hasattr(policy, "q_net"):  # DQN
        table = policy.q_net(tensors)
    elif hasattr(policy, "quantile_net"):  # QR-DQN
        table = policy.quantile_net(tensors).mean(dim=1)
    elif hasattr(policy, "get_distribution"):  # PPO, A2C and their kin
        table, memory = _logits(policy, tensors, memory)
        are_logits = True
    else:  # ARS
        table = policy.action_net(policy.extract_features(tensors, policy.features_extractor))
    return table[0].cpu().numpy(), are_logits, memory


def _logits(policy: Any, tensors: Any, memory: Any) -> tuple[torch.Tensor, Any]:
    """Return an actor's logits, with shape (1, actions), and the next memory."""
    with _without_validation():
        if hasattr(policy, "lstm_actor"):
            if memory is None:
                zeros = torch.zeros(policy.lstm_hidden_state_shape, device=policy.device)
                memory = (zeros, zeros)
            episode_starts = torch.zeros(1, device=policy.device)
            chances, memory = policy.get_distribution(tensors, memory, episode_starts)
        else:
            chances = policy.get_distribution(tensors)
    return chances.distribution.logits, memory
