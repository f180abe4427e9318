"""Ask a Stable-Baselines3 policy about one observation. `memory` is a recurrent one's hidden state."""

from typing import Any

import numpy as np
import torch

from ...arrays import Array


def predict(policy: Any, observation: Any, memory: Any, deterministic: bool, seed: int) -> tuple[Any, Any]:
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(seed)
        action, memory = policy.predict(observation, memory, deterministic=deterministic)
    return action, memory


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
    try:
        if hasattr(policy, "lstm_actor"):
            memory = memory or (torch.zeros(policy.lstm_hidden_state_shape, device=policy.device),) * 2
            chances, memory = policy.get_distribution(tensors, memory, torch.zeros(1, device=policy.device))
        else:
            chances = policy.get_distribution(tensors)
    except ValueError as error:
        if "logits" not in str(error):  # torch itself refuses those that are NaN.
            raise
        return np.array([np.nan]), True, memory
    return chances.distribution.logits[0].cpu().numpy(), True, memory
