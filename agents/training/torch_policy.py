"""The candidate network in torch, with a pooled critic, as a policy for MaskablePPO."""

from typing import Any

import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import nn

from ...arrays import Array
from ..network import LEGAL, SHARPNESS

WIDTH = 32
Batch = dict[str, torch.Tensor]


class Scorer(nn.Module):
    """`network.Network.scores`, for a batch."""

    def __init__(self, n_columns: int, n_context: int) -> None:
        super().__init__()
        self.row, self.context = nn.Linear(n_columns, WIDTH, bias=False), nn.Linear(n_context, WIDTH)
        self.summary = nn.Linear(2 * WIDTH + n_context, WIDTH)
        self.mix, self.setting = nn.Linear(WIDTH, WIDTH, bias=False), nn.Linear(WIDTH, WIDTH)
        self.score, self.direct = nn.Linear(WIDTH, 1, bias=False), nn.Linear(n_columns, 1, bias=False)
        nn.init.zeros_(self.direct.weight)
        nn.init.normal_(self.score.weight, std=0.01)

    def forward(self, rows: torch.Tensor, context: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        legal = rows[..., LEGAL : LEGAL + 1]
        hidden = (self.row(rows) + self.context(context)[:, None]).relu_() * legal
        pooled = torch.cat([hidden.sum(1) / legal.sum(1), hidden.max(1).values, context], 1)
        mixed = (self.mix(hidden) + self.setting(self.summary(pooled).relu())[:, None]).relu_()
        return SHARPNESS * (self.score(mixed) + self.direct(rows))[..., 0], pooled


class _Heads(nn.Module):
    latent_dim_pi = latent_dim_vf = 1

    def __init__(self, n_columns: int, n_context: int) -> None:
        super().__init__()
        self.scorer = Scorer(n_columns, n_context)
        last = nn.Linear(64, 1)
        nn.init.zeros_(last.weight)
        nn.init.zeros_(last.bias)
        self.critic = nn.Sequential(nn.Linear(2 * WIDTH + n_context, 64), nn.Tanh(), nn.Linear(64, 64), nn.Tanh(), last)

    def forward(self, batch: Batch) -> tuple[torch.Tensor, torch.Tensor]:
        scores, pooled = self.scorer(batch["candidates"], batch["context"])
        # The first context entry guesses at the return still to come, so the critic only corrects it.
        return scores, batch["context"][:, :1] * (1 + self.critic(pooled))

    def forward_actor(self, batch: Batch) -> torch.Tensor:
        return self.forward(batch)[0]

    def forward_critic(self, batch: Batch) -> torch.Tensor:
        return self.forward(batch)[1]


class _Unchanged(BaseFeaturesExtractor):
    def __init__(self, observation_space: spaces.Dict) -> None:
        super().__init__(observation_space, 1)

    def forward(self, batch: Batch) -> Batch:
        return batch


class CandidatePolicy(MaskableActorCriticPolicy):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **{**kwargs, "features_extractor_class": _Unchanged, "ortho_init": False})

    def _build(self, lr_schedule: Any) -> None:
        space: Any = self.observation_space
        self.mlp_extractor: Any = _Heads(space["candidates"].shape[1], space["context"].shape[0])
        self.action_net: Any = nn.Identity()
        self.value_net: Any = nn.Identity()
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), eps=1e-5, fused=True)

    def scorer_weights(self) -> dict[str, Array]:
        return {name: tensor.numpy().copy() for name, tensor in self.mlp_extractor.scorer.state_dict().items()}

    def snapshot(self) -> dict[str, Array]:
        """All weights, and the optimiser's moments."""
        tensors = {f"policy/{name}": tensor for name, tensor in self.state_dict().items()}
        for index, moments in self.optimizer.state_dict()["state"].items():
            tensors |= {f"optimiser/{index}/{name}": tensor for name, tensor in moments.items()}
        return {name: tensor.numpy().copy() for name, tensor in tensors.items()}

    def restore(self, arrays: dict[str, Array]) -> None:
        weights, moments = {}, dict[int, Batch]()
        for name, array in arrays.items():
            kind, *path = name.split("/")
            if kind == "policy":
                weights[path[0]] = torch.tensor(array)
            elif kind == "optimiser":
                moments.setdefault(int(path[0]), {})[path[1]] = torch.tensor(
                    array.reshape(()) if path[1] == "step" else array
                )
        self.load_state_dict(weights)
        self.optimizer.load_state_dict({**self.optimizer.state_dict(), "state": moments})
