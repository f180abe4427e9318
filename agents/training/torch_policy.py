"""The candidate network in torch, with a pooled critic, as a policy for MaskablePPO."""

from typing import Any

import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import nn

from ...arrays import Array
from ..candidate_network import forward

WIDTH = 32
Tensors = dict[str, torch.Tensor]


def _pool(mean: torch.Tensor, hidden: torch.Tensor, context: torch.Tensor) -> torch.Tensor:
    return torch.cat([mean, hidden.max(1).values, context], 1)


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

    def scorer_weights(self) -> dict[str, Array]:
        return {name: tensor.numpy().copy() for name, tensor in self.mlp_extractor.scorer.state_dict().items()}
