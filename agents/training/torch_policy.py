"""The candidate network in torch, and what our two policies for MaskablePPO share."""

import copy
from typing import Any, ClassVar, Self

import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import nn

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


class _Unchanged(BaseFeaturesExtractor):
    """A features extractor that passes the observation on as it is."""

    def __init__(self, observation_space: spaces.Dict) -> None:
        super().__init__(observation_space, 1)

    def forward(self, batch: Tensors) -> Tensors:
        return batch


class HeadsPolicy(MaskableActorCriticPolicy):
    """A policy whose network reads the observation as it is, and whose weights suit any size."""

    observation_kind: ClassVar[str]  # The observation that it reads.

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

    def _parts_read(self, space: Any) -> object:
        """Describe what the network reads of a space, in terms that do not depend on the instance's size."""
        raise NotImplementedError

    def _n_actions(self, space: Any) -> int:
        raise NotImplementedError

    def resized(self, space: Any) -> Self:
        """Return a copy, with shared weights, for another instance's space. If it reads other parts, return itself."""
        if self._parts_read(space) != self._parts_read(self.observation_space):
            return self
        n_actions = self._n_actions(space)
        other = copy.copy(self)
        other.observation_space = space
        other.action_space = spaces.Discrete(n_actions)
        other.action_dist = type(self.action_dist)(n_actions)  # type: ignore[call-arg]
        return other
