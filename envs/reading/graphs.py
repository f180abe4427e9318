"""The graph of a cascade or a cut: the user's, or a generated one."""

import dataclasses
from collections.abc import Iterable
from typing import Any

import numpy as np

from ... import checks
from ...arrays import Array
from ...errors import InputError
from ...files import Graph, Numbers, read_graph
from ...files.assumptions import assume
from ...files.graphs.weights import names_chances
from ...problems.digraph import Digraph
from .origin import generates

WEIGHTED_CASCADE = "An arc's chance is 1 over the number of arcs into its head: the weighted cascade (give success)."


def generate_graph(rng: np.random.Generator, n_nodes: int, degree: float) -> Graph:
    """A scale-free graph: each arc leaves node r with weight (r + 1)^-0.7, for a uniform other node."""
    checks.room_for("the generated graph", n_nodes * degree, 100)
    checks.room_for("the generated nodes", n_nodes, checks.NODE_BYTES)
    weights = np.arange(1, n_nodes + 1) ** -0.7
    counts = rng.multinomial(max(1, round(n_nodes * degree)), weights / weights.sum())
    tails = np.repeat(np.arange(n_nodes), counts)
    keys = np.sort(tails << 32 | (tails + rng.integers(1, n_nodes, len(tails))) % n_nodes)
    keys = keys[np.append(True, keys[1:] != keys[:-1])]
    nodes = range(n_nodes)
    ends = (keys >> 32).astype(np.int32), (keys & 0xFFFFFFFF).astype(np.int32)
    return Graph(nodes, nodes, *ends, most_arcs=len(tails))


def both_ways(graph: Graph) -> Graph:
    """Of a generated graph."""
    n, tails, heads = len(graph.tail_labels), graph.tails.astype(np.int64), graph.heads.astype(np.int64)
    ends = np.array(np.divmod(np.union1d(tails * n + heads, heads * n + tails), n), np.int32)
    return Graph(range(n), range(n), ends[0], ends[1], most_arcs=2 * graph.most_arcs)


def given_or_generated(
    rng: np.random.Generator,
    graph: Any,
    directed: bool | None,
    weight: Any,
    sizes: dict[str, Any],
    usual: tuple[int, float],
    by_node: Iterable[Numbers | None] = (),
    **reading: bool,
) -> Graph:
    """The user's graph, or a scale-free one. `sizes` has the options n_nodes and degree, and `usual` their defaults."""
    if directed is not None:
        directed = checks.switch("directed", directed)
    if not generates("graph", graph, sizes, by_node):
        return read_graph(graph, directed, weight, **reading)
    check_needs_no_graph(weight, reading.get("reverse", False))
    n_nodes, degree = (usual[at] if size is None else size for at, size in enumerate(sizes.values()))
    n = checks.whole("n_nodes", n_nodes, low=2, high=50_000_000)
    made = generate_graph(rng, n, checks.positive("degree", degree))
    return both_ways(made) if directed is False else made


def digraph_of(graph: Graph) -> Digraph:
    """Return a graph's nodes and arcs, without its weights or what is known of its file."""
    return Digraph(graph.tail_labels, graph.head_labels, graph.tails, graph.heads, graph.most_arcs)


def graph_of(generated: Digraph) -> Graph:
    """Return a generated graph as if it had been read, with no weights."""
    return Graph(
        generated.tail_labels, generated.head_labels, generated.tails, generated.heads, most_arcs=generated.most_arcs
    )


def check_needs_no_graph(weight: Any, reverse: bool) -> None:
    if reverse or weight not in (None, False):
        raise InputError(f"{'reverse' if reverse else 'weight'} says how to read a graph: give graph too")


def weight_unless_ignored(weight: Any, success: Any) -> Any:
    """A `success` that is given alone stands in place of the file's weights."""
    return False if weight is None and success is not None else weight


def with_chances(graph: Graph, in_cascade: bool) -> Graph:
    """The graph with its weights as probabilities, where no `success` scales them."""
    if graph.values is None:
        return graph
    values, names = graph.values, ", ".join(graph.weight_names)
    percent = np.array(["%" in name for name in graph.weight_names]) & (values.max(axis=0) > 1)
    values = values / np.where(percent, 100, 1) if percent.any() else values
    if in_cascade and values.max() > 1 and not (percent.any() or any(map(names_chances, graph.weight_names))):
        incoming = np.column_stack([np.bincount(graph.heads, column) for column in values.T])
        values = values / np.where(incoming > 0, incoming, 1)[graph.heads]
        assume(f"An arc's chance is its share of all the {names} into its head (give success to scale it instead).")
    graph.check_probabilities(values)
    return dataclasses.replace(graph, values=values)


def weighted_cascade(graph: Graph) -> Array:
    """The chance of each arc, shape (arcs, 1): one over the number of arcs into its head."""
    return np.asarray(1 / np.bincount(graph.heads)[graph.heads][:, None])


def sample_count(samples: object) -> int | None:
    return None if samples is None else checks.whole("samples", samples, high=10**7)
