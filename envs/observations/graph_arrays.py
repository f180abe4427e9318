"""The graph observation: the raw instance and what was revealed, with no gains."""

import warnings
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from ...arrays import Array
from ...errors import InputError
from ...problems.state import State
from .drawing import graph_of, instance_graph
from .graph import LARGEST


def graph_arrays(state: State) -> dict[str, Array]:
    """Return the graph's arrays by name, with the edges padded so that every instance has the same shapes."""
    graph = graph_of(state)
    n_edges = len(graph.edges)
    edge_index = np.empty((2, graph.room), np.int64)
    edge_index[:, :n_edges] = graph.edge_index
    edge_index[:, n_edges:] = 0
    edges = np.empty((graph.room, graph.edges.shape[1]), np.float32)
    edges[:n_edges] = graph.edges
    edges[n_edges:] = 0
    edge_mask = np.zeros(graph.room, np.int8)
    edge_mask[:n_edges] = 1
    return {
        "action_node": graph.groups["action"].copy(),
        "context": graph.context,
        "edge_index": edge_index,
        "edge_mask": edge_mask,
        "edges": edges,
        "node_mask": np.ones(len(graph.nodes), np.int8),
        "nodes": graph.nodes,
    }


def numbers(*shape: int) -> spaces.Box:
    """Return the space of an array that may hold any of the graph's numbers."""
    return spaces.Box(np.float32(-LARGEST), np.float32(LARGEST), shape, np.float32)


def graph_space(state: State) -> spaces.Dict:
    """Return the space of `graph_arrays`."""
    graph = graph_of(state)
    n_nodes, width = graph.nodes.shape
    room = graph.room
    return spaces.Dict(
        action_node=spaces.Box(0, n_nodes - 1, (state.problem.n_purchases + 1,), np.int64),
        context=numbers(len(graph.context)),
        edge_index=spaces.Box(0, n_nodes - 1, (2, room), np.int64),
        edge_mask=spaces.MultiBinary(room),
        edges=numbers(room, graph.edges.shape[1]),
        node_mask=spaces.MultiBinary(n_nodes),
        nodes=numbers(n_nodes, width),
    )


def warn_if_partial(state: State) -> None:
    """Warn if the application's graph does not show its objective."""
    if not graph_of(state).is_whole:
        warnings.warn(
            f"the graph of {type(state.problem).__name__} shows its elements, costs and purchases, but neither its "
            "objective nor what it reveals: observe candidates or the state for those",
            stacklevel=3,
        )


def check_fits(state: State, space: Any) -> None:
    """Refuse a new instance whose graph has other shapes than `space`."""
    graph = instance_graph(state.problem)
    if (len(graph.nodes), graph.room) != (space["node_mask"].n, space["edge_mask"].n):
        raise InputError("resample needs every instance to have as many nodes in its graph: fix the number of levels")


def check_has_graph(env: object, wrapper: str) -> spaces.Dict:
    """Return the observation space of `env`, or refuse it in the name of `wrapper` if that has no graph."""
    space = getattr(env, "observation_space", None)
    if not (isinstance(env, gym.Env) and isinstance(space, spaces.Dict) and "edge_index" in space.spaces):
        raise InputError(f"{wrapper} takes a single environment that was made with observation='graph'")
    return space
