"""The graph observation: the raw instance and what was revealed, with no gains."""

import warnings
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from ..arrays import Array
from ..engine.large_arrays import Recycler, repeat_first
from ..errors import InputError
from ..problems.base import State
from ..problems.diagram import LARGEST

BATCH_BYTES = 2**23  # Of nodes that are written together. Each column is a pass over them, so they should stay cached.


def graph_arrays(state: State) -> dict[str, Array]:
    return {name: array[0] for name, array in stacked_graphs([state], Recycler()).items()}


def _stacked(parts: Sequence[Any]) -> Any:
    """Arrays, or named tuples of them, along a new first axis."""
    if isinstance(parts[0], np.ndarray):
        return np.array(parts)
    return type(parts[0])(*map(_stacked, zip(*parts, strict=True)))


def _as_one(states: Sequence[Any]) -> State:
    """States of one instance, as one whose arrays have a leading axis. It serves `_diagram`, and nothing else."""
    together: State = object.__new__(type(states[0]))
    arrays = {name: _stacked([getattr(state, name, ()) for state in states]) for name in together._marked}
    vars(together).update(arrays, problem=states[0].problem)
    return together


def stacked_graphs(states: Sequence[State], recycler: Recycler) -> dict[str, Array]:
    """Their graphs must be of one size. The states of one instance are drawn many at a time."""
    count, problem = len(states), states[0].problem
    first = problem._blank_diagram()
    (n, width), room = first.nodes.shape, first.room
    nodes, context = (
        recycler.empty("nodes", (count, n, width), np.float32),
        np.empty((count, len(first.context)), np.float32),
    )
    edge_index = recycler.empty("edge_index", (count, 2, room), np.int64)
    edges = recycler.empty("edges", (count, room, first.edges.shape[1]), np.float32)
    edge_mask = recycler.empty("edge_mask", (count, room), np.int8)
    alike = states[0]._is_built_in and all(state.problem is problem for state in states)
    size = max(1, min(count, BATCH_BYTES // first.nodes.nbytes)) if alike else 1
    for start in range(0, count, size):
        rows: Any = slice(start, start + size) if size > 1 else start
        diagram = (_as_one(states[rows]) if size > 1 else states[start])._diagram(nodes[rows])
        used, context[rows] = len(diagram.edges), diagram.context
        if start == 0 or not alike:
            edge_index[start, :, :used], edges[start, :used] = diagram.edge_index, diagram.edges
            edge_mask[start, :used] = 1
            if used < room:
                edge_index[start, :, used:] = edges[start, used:] = edge_mask[start, used:] = 0
    if alike and count > 1:
        for array in (edge_index, edges, edge_mask):
            repeat_first(array)
    return {
        "action_node": np.tile(first.groups["action"], (count, 1)),
        "context": context,
        "edge_index": edge_index,
        "edge_mask": edge_mask,
        "edges": edges,
        "node_mask": np.ones((count, n), np.int8),
        "nodes": nodes,
    }


def _numbers(*shape: int) -> spaces.Box:
    return spaces.Box(np.float32(-LARGEST), np.float32(LARGEST), shape, np.float32)


def graph_space(state: State) -> spaces.Dict:
    diagram = state._diagram()
    (n, width), room = diagram.nodes.shape, diagram.room
    return spaces.Dict(
        action_node=spaces.Box(0, n - 1, (state.problem.n_purchases + 1,), np.int64),
        context=_numbers(len(diagram.context)),
        edge_index=spaces.Box(0, n - 1, (2, room), np.int64),
        edge_mask=spaces.MultiBinary(room),
        edges=_numbers(room, diagram.edges.shape[1]),
        node_mask=spaces.MultiBinary(n),
        nodes=_numbers(n, width),
    )


def warn_if_partial(state: State) -> None:
    if not state._diagram().is_whole:
        warnings.warn(
            f"the graph of {type(state.problem).__name__} shows its elements, costs and purchases, but neither its "
            "objective nor what it reveals: observe candidates or the state for those",
            stacklevel=3,
        )


def check_fits(state: State, space: Any) -> None:
    diagram = state._diagram()
    if (len(diagram.nodes), diagram.room) != (space["node_mask"].n, space["edge_mask"].n):
        raise InputError("resample needs every instance to have as many nodes in its graph: fix the number of levels")


def check_has_graph(env: object, wrapper: str) -> spaces.Dict:
    """Returns its observation space."""
    space = getattr(env, "observation_space", None)
    if not (isinstance(env, gym.Env) and isinstance(space, spaces.Dict) and "edge_index" in space.spaces):
        raise InputError(f"{wrapper} takes a single environment that was made with observation='graph'")
    return space


class GraphWrapper(gym.ObservationWrapper[Any, int, Any], gym.utils.RecordConstructorArgs):
    """The graph observation in Gymnasium's `Graph` space, without padding.

    Node i is action i, and each node's row ends with the context.
    """

    def __init__(self, env: gym.Env[Any, int]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        space = check_has_graph(env, "GraphWrapper")
        gym.ObservationWrapper.__init__(self, env)
        nodes, context, edges = ((space[name].shape or (0,))[-1] for name in ("nodes", "context", "edges"))
        self.observation_space = spaces.Graph(_numbers(nodes + context), _numbers(edges))

    def observation(self, observation: dict[str, Array]) -> spaces.GraphInstance:
        nodes, real = observation["nodes"], observation["edge_mask"] == 1
        rows = np.column_stack([nodes, np.tile(observation["context"], (len(nodes), 1))])
        return spaces.GraphInstance(rows, observation["edges"][real], observation["edge_index"].T[real])
