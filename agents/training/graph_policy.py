"""The graph network as a policy for MaskablePPO."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from ... import checks
from ...arrays import Array
from ...envs.registry import TASKS
from ...errors import InputError, missing_extra, unknown
from ...files.outputs import PathLike
from ..graph.inputs import BUDGET, REMAINING, View, batch_of
from ..graph.network import MOST_ROUNDS, GraphNetwork
from ..graph.routes import has_routes, with_routes
from ..graph.schemas import ROUTE_SCHEMAS, SCHEMAS, Schema
from ..learned import load_network, shipped, shipped_names
from ..network import LEGAL

try:
    import torch
    from torch import nn

    from .graph_module import ILLEGAL, GraphModule
    from .torch_policy import CRITIC_WIDTH, Heads, HeadsPolicy, Tensors
except ImportError:
    raise missing_extra("GraphPolicy", "rl") from None

STOP = -1e4  # The score of stop, so that it is chosen only when the mask leaves nothing else.
MOST_WIDTH = 4096
_READ = {"action_node", "edge_mask", *View._fields}  # The parts of an observation that the policy reads.


class _GraphHeads(Heads):
    """The graph network as the actor, and a small critic that reads its channels."""

    def __init__(self, family: str, reads_routes: bool, width: int, rounds: int) -> None:
        super().__init__()
        self.reads_routes = reads_routes
        schemas = ROUTE_SCHEMAS if reads_routes else SCHEMAS
        self.network = GraphModule(schemas[family], width, rounds)
        self.width = width
        self.critic = nn.Sequential(nn.Linear(width + 1, CRITIC_WIDTH), nn.Tanh(), nn.Linear(CRITIC_WIDTH, 1))

    def forward(self, batch: Tensors) -> tuple[torch.Tensor, torch.Tensor]:
        schema = self.network.schema
        context = batch["context"]
        arrays = {name: tensor.cpu().numpy() for name, tensor in batch.items()}
        views = []
        for row in range(len(context)):
            observation = {name: array[row] for name, array in arrays.items()}
            view = _view(schema, observation)
            views.append(with_routes(schema, view, observation) if self.reads_routes else view)
        n_purchases = arrays["action_node"].shape[1] - 1
        if arrays["nodes"][:, :n_purchases, LEGAL].any():
            scores, channels = self.network(batch_of(schema, views))
        else:
            scores = context.new_full((len(views), n_purchases), ILLEGAL)
            channels = context.new_zeros((len(views), self.width))
        # The critic only reads the channels, since its errors, in the user's units, would drown the policy's.
        share_left = context[:, [REMAINING]] / context[:, [BUDGET]].clamp(min=1e-30)
        values = self.critic(torch.cat([channels.detach(), share_left], 1))
        return nn.functional.pad(scores, (0, 1), value=STOP), values


def _view(schema: Schema, observation: dict[str, Array]) -> View:
    """Strip the padding from one graph observation. Without `GainsWrapper`, every gain is 0."""
    family = schema.family
    nodes = observation["nodes"]
    n_levels = sum(int(nodes[:, schema.column(kind.name)].sum()) for kind in schema.kinds if kind.levels)
    gain_shapes = {
        "candidates": (len(observation["action_node"]), len(family.columns)),
        "summary": (len(family.context),),
        "level_gains": (n_levels, len(family.levels)),
    }
    gains = {}
    for name, shape in gain_shapes.items():
        gains[name] = observation[name] if name in observation else np.zeros(shape, np.float32)
    is_real = observation["edge_mask"] > 0
    edge_index = observation["edge_index"][:, is_real].astype(np.int64)
    return View(nodes, edge_index, observation["edges"][is_real], observation["context"], **gains)


def _schema_of(space: Any) -> Schema:
    """Tell the family of a graph observation by its number of columns, and return that family's schema."""
    if isinstance(space, spaces.Dict) and "edge_index" in space.spaces:
        for schema in SCHEMAS.values():
            if (space["nodes"].shape or ())[1:] == (len(schema.family.graph.nodes),):
                return schema
    raise InputError("GraphPolicy reads the graph observation: make the environment with observation='graph'")


class GraphPolicy(HeadsPolicy):
    """The graph network as a policy for `MaskablePPO`.

    The environment must have the graph observation, with or without `GainsWrapper`. `width`, `rounds` and `network` are
    given through `policy_kwargs`, which may also be what `starting_from` returns. If the environment that it trains on
    has links or travel, it reads those too.

    Parameters
    ----------
    *args, **kwargs
        What `MaskablePPO` passes to every policy.
    width : int, default 16
        The channels of each node.
    rounds : int, default 3
        The rounds of messages in a decision.
    network : GraphNetwork, optional
        The trained network to start from, as `starting_from` gives it. It needs `GainsWrapper`.

    Raises
    ------
    InputError
        If the observation is not the graph, or `network` does not fit the family, the observation or `width`.

    Examples
    --------
    >>> import gymnasium as gym
    >>> from sb3_contrib import MaskablePPO
    >>> import submodgym
    >>> env = gym.make("submodgym/LumpyKnapsack-v0", observation="graph")
    >>> model = MaskablePPO(submodgym.GraphPolicy, env, gamma=1, n_steps=64, policy_kwargs={"width": 8})
    >>> model.learn(64).num_timesteps
    64
    """

    observation_kind = "graph"
    _may_read_routes = True

    def __init__(
        self, *args: Any, width: int = 16, rounds: int = 3, network: GraphNetwork | None = None, **kwargs: Any
    ) -> None:
        self._width = checks.whole("width", width, high=MOST_WIDTH)
        self._rounds = checks.whole("rounds", rounds, high=MOST_ROUNDS)
        self._network = network
        if network is not None and width != len(network.weights["own"]):
            raise InputError(f"that network has a width of {len(network.weights['own'])}: leave width as it is")
        super().__init__(*args, **kwargs)

    @staticmethod
    def starting_from(model: PathLike) -> dict[str, Any]:
        """Make the `policy_kwargs` that start from a trained graph network.

        Parameters
        ----------
        model : str or path
            A task's name, for its shipped network, or a file that `train` wrote.

        Returns
        -------
        dict
            The network, with its `width` and its `rounds`.

        Raises
        ------
        InputError
            If there is no such task or file, or it holds no graph network.

        Examples
        --------
        >>> import submodgym
        >>> submodgym.GraphPolicy.starting_from("LumpyKnapsack")["width"]
        32
        """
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
        reads_routes = self._may_read_routes and has_routes(space.spaces)
        heads = _GraphHeads(schema.family.name, reads_routes, self._width, self._rounds)
        if self._network is not None:
            family = self._network.facts["family"]
            if family != schema.family.name:
                raise InputError(f"that network is of the {family} family: give one of the {schema.family.name} family")
            if "candidates" not in space.spaces:
                raise InputError("a trained network reads the gains too: wrap the environment in GainsWrapper")
            heads.network.start_from(self._network.weights)
        return heads

    def load_state_dict(self, state_dict: Mapping[str, Any], *args: Any, **kwargs: Any) -> Any:
        """Load saved weights. Those of version 1 of the inputs, which has no links or travel, go on reading that."""
        if self.mlp_extractor.reads_routes and len(state_dict) < len(self.state_dict()):
            device = self.device
            rate = self.optimizer.param_groups[0]["lr"]
            self._may_read_routes = False
            self._build(lambda _: rate)
            self.to(device)
        return super().load_state_dict(state_dict, *args, **kwargs)

    def _parts_read(self, space: Any) -> object:
        if not isinstance(space, spaces.Dict) or "nodes" not in space.spaces:
            return None
        return set(space.keys()) & _READ, (space["nodes"].shape or ())[1:]

    def _n_actions(self, space: Any) -> int:
        return int(space["action_node"].shape[0])

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return {**super()._get_constructor_parameters(), "width": self._width, "rounds": self._rounds}
