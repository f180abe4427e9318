"""The graph network as a policy for MaskablePPO."""

import copy
import os
from typing import Any, Self

import numpy as np
from gymnasium import spaces

from ... import checks
from ...arrays import Array
from ...envs.registry import TASKS
from ...errors import InputError, missing_extra, unknown
from ...files.outputs import PathLike
from ..graph.inputs import View, batch_of
from ..graph.network import MOST_ROUNDS, GraphNetwork
from ..graph.schemas import SCHEMAS, Schema
from ..learned import load_network, shipped, shipped_names
from ..network import LEGAL

try:
    import torch
    from torch import nn

    from .graph_module import ILLEGAL, GraphModule
    from .torch_policy import Heads, HeadsPolicy, Tensors
except ImportError:
    raise missing_extra("GraphPolicy", "rl") from None

STOP = -1e4  # Its score, so that it is chosen only when the mask leaves nothing else.
_READ = {"action_node", "edge_mask", *View._fields}


class _GraphHeads(Heads):
    def __init__(self, schema: Schema, width: int, rounds: int) -> None:
        super().__init__()
        self.network, self.width = GraphModule(schema, width, rounds), width
        self.critic = nn.Sequential(nn.Linear(width + 1, 64), nn.Tanh(), nn.Linear(64, 1))

    def forward(self, batch: Tensors) -> tuple[torch.Tensor, torch.Tensor]:
        schema, context = self.network.schema, batch["context"]
        arrays = {name: tensor.cpu().numpy() for name, tensor in batch.items()}
        views = [_view(schema, {name: array[row] for name, array in arrays.items()}) for row in range(len(context))]
        n_purchases = arrays["action_node"].shape[1] - 1
        if arrays["nodes"][:, :n_purchases, LEGAL].any():
            scores, channels = self.network(batch_of(schema, views))
        else:
            scores = context.new_full((len(views), n_purchases), ILLEGAL)
            channels = context.new_zeros((len(views), self.width))
        # The critic only reads the channels, since its errors, in the user's units, would drown the policy's.
        left = context[:, 1:2] / context[:, :1].clamp(min=1e-30)
        values = self.critic(torch.cat([channels.detach(), left], 1))
        return nn.functional.pad(scores, (0, 1), value=STOP), values


def _view(schema: Schema, seen: dict[str, Array]) -> View:
    """Without `GainsWrapper`, every gain is 0."""
    family, nodes, real = schema.family, seen["nodes"], seen["edge_mask"] > 0
    n_levels = sum(int(nodes[:, schema.column(kind.name)].sum()) for kind in schema.kinds if kind.levels)
    shapes = {
        "candidates": (len(seen["action_node"]), len(family.columns)),
        "summary": (len(family.context),),
        "level_gains": (n_levels, len(family.levels)),
    }
    gains = (seen[name] if name in seen else np.zeros(shape, np.float32) for name, shape in shapes.items())
    return View(nodes, seen["edge_index"][:, real].astype(np.int64), seen["edges"][real], seen["context"], *gains)


def _schema_of(space: Any) -> Schema:
    if isinstance(space, spaces.Dict) and "edge_index" in space.spaces:
        for schema in SCHEMAS.values():
            if (space["nodes"].shape or ())[1:] == (len(schema.family.graph.nodes),):
                return schema
    raise InputError("GraphPolicy reads the graph observation: make the environment with observation='graph'")


def _columns(space: Any) -> tuple[set[str], object]:
    """What the policy reads of a space. The constraints' arrays are no part of that."""
    return set(space.keys()) & _READ, "nodes" in space.spaces and space["nodes"].shape[1:]


class GraphPolicy(HeadsPolicy):
    """`MaskablePPO(GraphPolicy, env)`, where `env` has the graph observation, with or without `GainsWrapper`.

    `policy_kwargs` may give `width` and `rounds`, or be what `starting_from` returns.
    """

    def __init__(
        self, *args: Any, width: int = 16, rounds: int = 3, network: GraphNetwork | None = None, **kwargs: Any
    ) -> None:
        self._size = (checks.whole("width", width, high=4096), checks.whole("rounds", rounds, high=MOST_ROUNDS))
        self._network = network
        if network is not None and width != len(network.weights["own"]):
            raise InputError(f"that network has a width of {len(network.weights['own'])}: leave width as it is")
        super().__init__(*args, **kwargs)

    @staticmethod
    def starting_from(model: PathLike) -> dict[str, Any]:
        """The `policy_kwargs` that start from a graph network: a file that `train` wrote, or a task's name."""
        name = os.fspath(model).removeprefix("submodgym/").removesuffix("-v0")
        if name.lower().endswith(".zip"):
            raise InputError(f"{name} is a Stable-Baselines3 archive: open it with MaskablePPO.load")
        if name.isalnum() and name not in shipped_names() and not os.path.exists(name):
            raise unknown("task", name, TASKS)
        network = shipped(name) if name in shipped_names() else load_network(model)
        if not isinstance(network, GraphNetwork):
            raise InputError(f"{os.fspath(model)} is a candidate network: train one with the algorithm graph-network")
        return {"width": len(network.weights["own"]), "rounds": network.facts["rounds"], "network": network}

    def _heads(self, space: Any) -> Heads:
        schema = _schema_of(space)
        heads = _GraphHeads(schema, *self._size)
        if self._network is not None:
            if (family := self._network.facts["family"]) != schema.family.name:
                raise InputError(f"that network is of the {family} family: give one of the {schema.family.name} family")
            if "candidates" not in space.spaces:
                raise InputError("a trained network reads the gains too: wrap the environment in GainsWrapper")
            for name, array in heads.network.arrays().items():
                array[...] = self._network.weights[name]
        return heads

    def resized(self, space: Any) -> Self:
        """A copy for the same observation of another instance. It shares the weights. Itself, for any other space."""
        if not isinstance(space, spaces.Dict) or _columns(space) != _columns(self.observation_space):
            return self
        other, n_actions = copy.copy(self), (space["action_node"].shape or (0,))[0]
        other.observation_space, other.action_space = space, spaces.Discrete(n_actions)
        other.action_dist = type(self.action_dist)(n_actions)  # type: ignore[call-arg]
        return other

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return {**super()._get_constructor_parameters(), "width": self._size[0], "rounds": self._size[1]}
