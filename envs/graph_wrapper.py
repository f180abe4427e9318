"""The graph observation in Gymnasium's `Graph` space."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from ..arrays import Array
from ..errors import InputError
from ..problems.derived import untouched
from ..problems.problem import Problem
from .base import SubmodularEnv
from .observations.drawing import graph_of
from .observations.graph_arrays import check_has_graph, numbers

# The arrays of the graph observation itself. Any others come from constraints or from `GainsWrapper`.
_GRAPH = ("action_node", "context", "edge_index", "edge_mask", "edges", "node_mask", "nodes")
_FOR_ALL_NODES = ("limits", "summary")  # Arrays that every node's row repeats.
_EDGE_COLUMNS = {"links": ("link",), "travel": ("travel", "way")}  # By array that becomes edges: their columns.


def _owners(problem: Problem) -> dict[str, Array]:
    """Return, for each array that describes some of the nodes, the nodes that its rows belong to."""
    groups = graph_of(untouched(problem)).groups
    elements = groups["item" if problem.family.name == "items" else "element"]
    levels = groups.get("slot", groups.get("outcome", elements))
    return {
        "candidates": groups["action"],
        "level_gains": levels[: problem.n_purchases * problem.n_levels],
        "limit_use": groups["action"][:-1],
        "linked": elements,
        "position": np.append(elements, groups["stop"]),  # To stop is to go back to the start.
        "way": elements,
        "way_back": elements,
    }


class GraphWrapper(gym.ObservationWrapper[Any, int, Any], gym.utils.RecordConstructorArgs):
    """Give the graph observation in Gymnasium's `Graph` space, without padding.

    Node i is action i, and each node's row ends with the context. The arrays of constraints and of `GainsWrapper`
    become further columns and edges.

    Parameters
    ----------
    env : gymnasium.Env
        A single submodgym environment that was made with `observation="graph"`.

    Attributes
    ----------
    node_columns, edge_columns : tuple of str
        The names of the columns.

    Raises
    ------
    InputError
        If `env` is anything else, or its observation has an array that belongs to no nodes or edges.

    Examples
    --------
    >>> import gymnasium
    >>> import submodgym
    >>> env = submodgym.GraphWrapper(gymnasium.make("submodgym/LumpyKnapsack-v0"))
    >>> graph, info = env.reset(seed=0)
    >>> graph.nodes.shape[1] == len(env.node_columns)
    True
    """

    def __init__(self, env: gym.Env[Any, int]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        space = check_has_graph(env, "GraphWrapper")
        if not isinstance(env.unwrapped, SubmodularEnv):
            raise InputError("GraphWrapper takes a submodgym environment: give it one from gymnasium.make")
        gym.ObservationWrapper.__init__(self, env)
        problem = env.unwrapped.problem
        own = problem.family.graph
        self._owners = _owners(problem)
        self._node_arrays = sorted(space.keys() - {*_GRAPH, *_EDGE_COLUMNS})
        added: list[str] = []
        for name in self._node_arrays:
            if name not in (*self._owners, *_FOR_ALL_NODES):
                raise InputError(f"GraphWrapper has no place for the array {name}: add it outside GraphWrapper")
            n_rows = len(self._owners[name]) if name in self._owners else 1
            added += [name] * (spaces.flatdim(space[name]) // n_rows)
        self.node_columns = (*own.nodes, *added, *own.context)
        self.edge_columns = own.edges
        for name, columns in _EDGE_COLUMNS.items():
            if name in space.spaces:
                self.edge_columns += columns
        self.observation_space = spaces.Graph(numbers(len(self.node_columns)), numbers(len(self.edge_columns)))

    def observation(self, observation: dict[str, Array]) -> spaces.GraphInstance:
        """Return the graph with its real edges only, and with an edge for each link and each way."""
        is_real = observation["edge_mask"] == 1
        own = observation["edges"][is_real]
        edges = [np.pad(own, [(0, 0), (0, len(self.edge_columns) - own.shape[1])])]
        ends = [observation["edge_index"].T[is_real]]
        if "links" in observation:
            pairs = np.argwhere(observation["links"])
            edges.append(self._edge_rows(len(pairs), link=1))
            ends.append(self._owners["linked"][pairs])
        if "travel" in observation:
            is_way = ~np.eye(len(observation["travel"]), dtype=bool)
            pairs = np.argwhere(is_way)
            edges.append(self._edge_rows(len(pairs), travel=1, way=observation["travel"][is_way]))
            ends.append(self._owners["position"][pairs])
        return spaces.GraphInstance(self._node_rows(observation), np.concatenate(edges), np.concatenate(ends))

    def _node_rows(self, observation: dict[str, Array]) -> Array:
        """Join all that describes the nodes, with shape (nodes, `node_columns`)."""
        n_nodes = len(observation["nodes"])
        parts = [observation["nodes"]]
        for name in (*self._node_arrays, "context"):
            if name in self._owners:
                rows = observation[name].reshape(len(self._owners[name]), -1)
                part = np.zeros((n_nodes, rows.shape[1]), np.float32)
                part[self._owners[name]] = rows
            else:
                part = np.tile(observation[name], (n_nodes, 1))
            parts.append(part)
        return np.column_stack(parts)

    def _edge_rows(self, count: int, **values: Array | float) -> Array:
        """Return `count` edges' rows, which have these values by column, and 0 elsewhere."""
        rows = np.zeros((count, len(self.edge_columns)), np.float32)
        for name, value in values.items():
            rows[:, self.edge_columns.index(name)] = value
        return rows
