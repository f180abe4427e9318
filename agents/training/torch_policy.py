"""The candidate network in torch, with a pooled critic, as a policy for MaskablePPO."""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import nn

from ...arrays import Array
from ...engine.jit import kernel, larger
from ..candidate_network import forward

WIDTH = 32
Tensors = dict[str, torch.Tensor]


@kernel
def _leaders(hidden: Array) -> Array:
    """By (state, channel): the first row that is highest."""
    places = np.zeros((len(hidden), 1, hidden.shape[2]), np.int64)
    tops, rows = np.empty(hidden.shape[2], np.float32), np.empty(hidden.shape[2], np.float32)
    for state in range(len(hidden)):
        for channel in range(len(tops)):
            tops[channel], rows[channel] = hidden[state, 0, channel], 0
        for row in range(hidden.shape[1]):
            for channel in range(len(tops)):
                value = hidden[state, row, channel]
                rows[channel] = larger(rows[channel], np.float32(row if value > tops[channel] else 0))
                tops[channel] = larger(tops[channel], value)
        for channel in range(len(tops)):
            places[state, 0, channel] = rows[channel]
    return places


def _pool(mean: torch.Tensor, hidden: torch.Tensor, context: torch.Tensor) -> torch.Tensor:
    """torch's own maximum takes as long as the layers do."""
    highest = hidden.gather(1, torch.from_numpy(_leaders(hidden.detach().numpy())))[:, 0]
    return torch.cat([mean, highest, context], 1)


class Scorer(nn.Module):
    """The candidate network's weights."""

    def __init__(self, n_columns: int, n_context: int) -> None:
        super().__init__()
        self.row, self.context = nn.Linear(n_columns, WIDTH, bias=False), nn.Linear(n_context, WIDTH)
        self.summary = nn.Linear(2 * WIDTH + n_context, WIDTH)
        self.mix, self.setting = nn.Linear(WIDTH, WIDTH, bias=False), nn.Linear(WIDTH, WIDTH)
        self.score, self.direct = nn.Linear(WIDTH, 1, bias=False), nn.Linear(n_columns, 1, bias=False)
        nn.init.zeros_(self.direct.weight)
        nn.init.normal_(self.score.weight, std=0.01)

    def forward(self, rows: torch.Tensor, context: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return forward(dict(self.named_parameters()), rows, context, torch.relu_, _pool)


class Heads(nn.Module):
    """`forward` gives the actions' scores and the value."""

    latent_dim_pi = latent_dim_vf = 1

    def forward_actor(self, batch: Tensors) -> Any:
        return self(batch)[0]

    def forward_critic(self, batch: Tensors) -> Any:
        return self(batch)[1]


class _CandidateHeads(Heads):
    def __init__(self, n_columns: int, n_context: int) -> None:
        super().__init__()
        self.scorer = Scorer(n_columns, n_context)
        last = nn.Linear(64, 1)
        nn.init.zeros_(last.weight)
        nn.init.zeros_(last.bias)
        self.critic = nn.Sequential(nn.Linear(2 * WIDTH + n_context, 64), nn.Tanh(), nn.Linear(64, 64), nn.Tanh(), last)

    def forward(self, batch: Tensors) -> tuple[torch.Tensor, torch.Tensor]:
        scores, pooled = self.scorer(batch["candidates"], batch["context"])
        # The first context entry guesses at the return still to come, so the critic only corrects it.
        return scores, batch["context"][:, :1] * (1 + self.critic(pooled))


class _Unchanged(BaseFeaturesExtractor):
    def __init__(self, observation_space: spaces.Dict) -> None:
        super().__init__(observation_space, 1)

    def forward(self, batch: Tensors) -> Tensors:
        return batch


class HeadsPolicy(MaskableActorCriticPolicy):
    """A policy whose network reads the observation as it is."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **{**kwargs, "features_extractor_class": _Unchanged, "ortho_init": False})

    def _heads(self, space: Any) -> Heads:
        raise NotImplementedError

    def _build(self, lr_schedule: Any) -> None:
        self.mlp_extractor: Any = self._heads(self.observation_space)
        self.action_net: Any = nn.Identity()
        self.value_net: Any = nn.Identity()
        quick = {"fused": True} if self.optimizer_class is torch.optim.Adam else {}
        self.optimizer = self.optimizer_class(
            self.parameters(), **{"lr": lr_schedule(1), **quick, **self.optimizer_kwargs}
        )


class CandidatePolicy(HeadsPolicy):
    def _heads(self, space: Any) -> Heads:
        return _CandidateHeads(space["candidates"].shape[1], space["context"].shape[0])

    # The stock forms of these two build and check the distribution three times, which costs more than the network.

    def _log_chances(self, obs: Any, masks: Any) -> tuple[torch.Tensor, torch.Tensor]:
        scores, values = self.mlp_extractor(obs)
        if masks is not None:
            scores = scores.masked_fill(~torch.as_tensor(masks, dtype=torch.bool).reshape(scores.shape), -1e8)
        return scores.log_softmax(1), values

    def forward(self, obs: Any, deterministic: bool = False, action_masks: Any = None) -> Any:
        logs, values = self._log_chances(obs, action_masks)
        actions = logs.argmax(1, keepdim=True) if deterministic else torch.multinomial(logs.exp(), 1, True)
        return actions[:, 0], values, logs.gather(1, actions)[:, 0]

    def evaluate_actions(self, obs: Any, actions: torch.Tensor, action_masks: Any = None) -> Any:
        logs, values = self._log_chances(obs, action_masks)
        return values, logs.gather(1, actions.long().reshape(-1, 1))[:, 0], -(logs.exp() * logs).sum(1)

    def scorer_weights(self) -> dict[str, Array]:
        return {name: tensor.numpy().copy() for name, tensor in self.mlp_extractor.scorer.state_dict().items()}
