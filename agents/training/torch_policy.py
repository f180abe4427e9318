"""The candidate network in torch, with a pooled critic, as a policy for MaskablePPO."""

from typing import Any

import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import nn

from ...arrays import Array
from ..candidate_network import forward

WIDTH = 32  # The channels of a hidden row.
CRITIC_WIDTH = 64
Tensors = dict[str, torch.Tensor]


def _pool(mean: torch.Tensor, hidden: torch.Tensor, context: torch.Tensor) -> torch.Tensor:
    return torch.cat([mean, hidden.max(1).values, context], 1)


class Scorer(nn.Module):
    """The candidate network as a torch module. Its layers' names are those of the weights in a model file."""

    def __init__(self, n_columns: int, n_context: int) -> None:
        super().__init__()
        self.row = nn.Linear(n_columns, WIDTH, bias=False)
        self.context = nn.Linear(n_context, WIDTH)
        self.summary = nn.Linear(2 * WIDTH + n_context, WIDTH)
        self.mix = nn.Linear(WIDTH, WIDTH, bias=False)
        self.setting = nn.Linear(WIDTH, WIDTH)
        self.score = nn.Linear(WIDTH, 1, bias=False)
        self.direct = nn.Linear(n_columns, 1, bias=False)
        nn.init.zeros_(self.direct.weight)
        nn.init.normal_(self.score.weight, std=0.01)

    def forward(self, rows: torch.Tensor, context: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """Return the scores, with shape (states, actions), and each state's pooled vector."""
        return forward(dict(self.named_parameters()), rows, context, torch.relu_, _pool)


class Heads(nn.Module):
    """An actor and a critic in one module, whose `forward` gives the actions' scores and the value."""

    # Stable-Baselines3 asks for these sizes, but builds no layer from them here.
    latent_dim_pi = 1
    latent_dim_vf = 1

    def forward_actor(self, batch: Tensors) -> Any:
        """Return the scores, with shape (states, actions)."""
        return self(batch)[0]

    def forward_critic(self, batch: Tensors) -> Any:
        """Return the values, with shape (states, 1)."""
        return self(batch)[1]


class _CandidateHeads(Heads):
    def __init__(self, n_columns: int, n_context: int) -> None:
        super().__init__()
        self.scorer = Scorer(n_columns, n_context)
        last = nn.Linear(CRITIC_WIDTH, 1)
        nn.init.zeros_(last.weight)
        nn.init.zeros_(last.bias)
        self.critic = nn.Sequential(
            nn.Linear(2 * WIDTH + n_context, CRITIC_WIDTH),
            nn.Tanh(),
            nn.Linear(CRITIC_WIDTH, CRITIC_WIDTH),
            nn.Tanh(),
            last,
        )

    def forward(self, batch: Tensors) -> tuple[torch.Tensor, torch.Tensor]:
        scores, pooled = self.scorer(batch["candidates"], batch["context"])
        # The first context entry guesses at the return still to come, so the critic only corrects it.
        return scores, batch["context"][:, :1] * (1 + self.critic(pooled))


class _Unchanged(BaseFeaturesExtractor):
    """A features extractor that passes the observation on as it is."""

    def __init__(self, observation_space: spaces.Dict) -> None:
        super().__init__(observation_space, 1)

    def forward(self, batch: Tensors) -> Tensors:
        return batch


class HeadsPolicy(MaskableActorCriticPolicy):
    """A policy whose network reads the observation as it is."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **{**kwargs, "features_extractor_class": _Unchanged, "ortho_init": False})

    def _heads(self, space: Any) -> Heads:
        """Build the network for this observation space."""
        raise NotImplementedError

    def _build(self, lr_schedule: Any) -> None:
        self.mlp_extractor: Any = self._heads(self.observation_space)
        self.action_net: Any = nn.Identity()
        self.value_net: Any = nn.Identity()
        options = {"lr": lr_schedule(1)}
        if self.optimizer_class is torch.optim.Adam:
            options["fused"] = True  # It is quicker.
        self.optimizer = self.optimizer_class(self.parameters(), **(options | self.optimizer_kwargs))


class CandidatePolicy(HeadsPolicy):
    """The candidate network and its critic, as a policy for MaskablePPO."""

    def _heads(self, space: Any) -> Heads:
        return _CandidateHeads(space["candidates"].shape[1], space["context"].shape[0])

    def scorer_weights(self) -> dict[str, Array]:
        """Return a copy of the weights that a `CandidateNetwork` needs."""
        return {name: tensor.numpy().copy() for name, tensor in self.mlp_extractor.scorer.state_dict().items()}
