"""The graph of a cascade or a cut: the user's, or a generated one."""

import dataclasses
from collections.abc import Iterable
from typing import Any

import numpy as np

from ... import checks
from ...arrays import Array
from ...errors import InputError
from ...files import Graph, Numbers, read_graph
from ...files.aliases import GraphLike
from ...files.assumptions import assume
from ...files.graphs.weights import names_chances
from ...problems.digraph import Digraph
from ..random_graphs import both_ways, scale_free_graph
from .origin import generates

WEIGHTED_CASCADE = "An arc's chance is 1 over the number of arcs into its head: the weighted cascade (give success)."


def given_or_generated(
    rng: np.random.Generator,
    graph: GraphLike | None,
    directed: bool | None,
    weight: Any,
    sizes: dict[str, Any],
    usual: tuple[int, float],
    by_node: Iterable[Numbers | None] = (),
    **reading: bool,
) -> Graph:
    """Return the user's graph, or else a scale-free one.

    `sizes` has the options `n_nodes` and `degree`, and `usual` their defaults. `by_node` are the user's other data,
    which make no sense on a generated graph. `directed`, `weight` and `reading` go to `read_graph`.
    """
    if directed is not None:
        directed = checks.switch("directed", directed)
    if not generates("graph", graph, sizes, by_node):
        return read_graph(graph, directed, weight, **reading)
    check_needs_no_graph(weight, reading.get("reverse", False))
    usual_nodes, usual_degree = usual
    n_nodes = usual_nodes if sizes["n_nodes"] is None else sizes["n_nodes"]
    degree = usual_degree if sizes["degree"] is None else sizes["degree"]
    n_nodes = checks.whole("n_nodes", n_nodes, low=2, high=50_000_000)
    generated = scale_free_graph(rng, n_nodes, checks.positive("degree", degree))
    if directed is False:
        generated = both_ways(generated)
    return graph_of(generated)


def digraph_of(graph: Graph) -> Digraph:
    """Return a graph's nodes and arcs, without its weights or what is known of its file."""
    return Digraph(graph.tail_labels, graph.head_labels, graph.tails, graph.heads, graph.most_arcs)


def graph_of(generated: Digraph) -> Graph:
    """Return a generated graph as if it had been read, with no weights."""
    return Graph(
        generated.tail_labels, generated.head_labels, generated.tails, generated.heads, most_arcs=generated.most_arcs
    )


def check_needs_no_graph(weight: Any, reverse: bool) -> None:
    """Refuse options that say how to read a graph, where none was given."""
    if reverse or weight not in (None, False):
        raise InputError(f"{'reverse' if reverse else 'weight'} says how to read a graph: give graph too")


def weight_unless_ignored(weight: Any, success: Any) -> Any:
    """Return the `weight` to read a graph with. A `success` that is given alone replaces the file's weights."""
    return False if weight is None and success is not None else weight


def with_chances(graph: Graph, in_cascade: bool) -> Graph:
    """Return the graph with its weights as probabilities, where no `success` scales them.

    Percentages are divided by 100. In a cascade, other weights that pass 1 become shares of all the weight into an
    arc's head, unless their column's name says that they are chances.
    """
    if graph.values is None:
        return graph
    values = graph.values
    percent = np.array(["%" in name for name in graph.weight_names]) & (values.max(axis=0) > 1)
    if percent.any():
        values = values / np.where(percent, 100, 1)
    named_as_chances = percent.any() or any(map(names_chances, graph.weight_names))
    if in_cascade and values.max() > 1 and not named_as_chances:
        names = ", ".join(graph.weight_names)
        incoming = np.column_stack([np.bincount(graph.heads, column) for column in values.T])
        values = values / np.where(incoming > 0, incoming, 1)[graph.heads]
        assume(f"An arc's chance is its share of all the {names} into its head (give success to scale it instead).")
    graph.check_probabilities(values)
    return dataclasses.replace(graph, values=values)


def weighted_cascade(graph: Graph) -> Array:
    """Return each arc's chance, with shape (arcs, 1): one over the number of arcs into its head."""
    return np.asarray(1 / np.bincount(graph.heads)[graph.heads][:, None])


def sample_count(samples: object) -> int | None:
    """Check the option `samples`, which may be None."""
    return None if samples is None else checks.whole("samples", samples, high=10**7)
