"""A topic influence instance from the user's network and probabilities, or from generated ones."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from ... import checks
from ...arrays import Array
from ...engine.streams import new_key
from ...errors import InputError
from ...files import Graph, Numbers, name_elements
from ...files.aliases import GraphLike, NumbersLike
from ...files.assumptions import assume
from ...files.options import read_success
from ..reading.graphs import (
    WEIGHTED_CASCADE,
    digraph_of,
    given_or_generated,
    sample_count,
    weight_unless_ignored,
    weighted_cascade,
    with_chances,
)
from ..reading.origin import by_element, rng_unless_own
from ..reading.quotas import count_quotas, read_quota
from .generator import topical_chances
from .problem import TopicInfluence

RULES = ("topical", "weighted-cascade")  # What `success` may name.
USUAL_SIZE = (100, 3)  # The nodes, and the arcs drawn for each.
USUAL_TOPICS = 3  # Of a generated instance.


def topic_influence(
    rng: np.random.Generator,
    *,
    graph: GraphLike | None = None,
    directed: bool | None = None,
    n_nodes: int | None = None,
    degree: float | None = None,
    n_topics: int | None = None,
    success: NumbersLike | None = None,
    weight: str | int | Sequence[str | int] | None = None,
    reverse: bool = False,
    budget: NumbersLike | None = 15,
    feedback: bool = True,
    samples: int | None = None,
) -> TopicInfluence:
    """Build the instance that the options describe. `TopicInfluenceEnv` documents them."""
    rule, given = read_success(success, RULES, by_topic=True)
    if graph is None and given.values.ndim == 3:
        graph = np.asarray(given.values.any(axis=2))
    sizes = {"n_nodes": n_nodes, "degree": degree}
    weight = weight_unless_ignored(weight, success)
    by_node = [by_element(given, by_level=True)]
    arcs = given_or_generated(rng, graph, directed, weight, sizes, USUAL_SIZE, by_node, topics=True, reverse=reverse)
    if success is None:
        rule, arcs = _default_success(arcs, is_own=graph is not None)

    nodes = name_elements(arcs.tail_labels, given)
    given = given.by(nodes)
    arcs = dataclasses.replace(arcs, tail_labels=nodes, head_labels=nodes)
    network = digraph_of(arcs)

    generated = graph is None or rule == "topical"
    k = _count_topics(n_topics, given, arcs, USUAL_TOPICS if generated else count_quotas(budget))
    table = _success_table(given, arcs, k)
    if rule == "topical":
        by_arc = topical_chances(rng, network, k)
    elif rule == "weighted-cascade":
        by_arc = weighted_cascade(arcs)
    else:
        by_arc = _by_arc(table, arcs, k, given.matched)
    chances = _times_weights(by_arc, arcs, k)
    if graph is not None and rule == "topical":
        assume("The topic probabilities are generated, not measured (give weight or success).")
    if n_topics is None and k == 1:
        assume("There is one topic (give n_topics, or a weight for each).")

    quota, quota_notes = read_quota(budget, range(1, k + 1))
    feedback = checks.switch("feedback", feedback)
    key = new_key(rng_unless_own(rng, generated))
    notes = arcs.notes + given.notes + quota_notes
    return TopicInfluence(network, chances, quota, feedback, sample_count(samples), key, notes)


def _default_success(graph: Graph, is_own: bool) -> tuple[str | None, Graph]:
    """Return what stands in for `success`: a rule's name, or else the graph with its weights as probabilities."""
    if not is_own:
        return "topical", graph
    if graph.values is None:
        assume(WEIGHTED_CASCADE)
        return "weighted-cascade", graph
    return None, with_chances(graph, in_cascade=True)


def _count_weights(graph: Graph) -> int:
    return 1 if graph.values is None else int(graph.values.shape[1])


def _is_by_node_alone(success: Numbers) -> bool:
    return success.matched and success.values.ndim == 1


def _count_topics(n_topics: int | None, success: Numbers, graph: Graph, usual: int) -> int:
    """Return the number of topics: as given, or what `success` implies, or else the weights, or else `usual`."""
    if n_topics is not None:
        count = n_topics
    elif success.values.ndim > 0 and not _is_by_node_alone(success):
        count = success.values.shape[-1]
    elif _count_weights(graph) > 1:
        count = _count_weights(graph)
    else:
        count = usual
    count = checks.whole("n_topics", count, high=1000)
    checks.room_for("a probability for every arc and topic", len(graph.tails) * count, 64)
    return count


def _success_table(success: Numbers, graph: Graph, k: int) -> Array:
    """Return `success` as one number, or as an array whose last axis runs over the k topics."""
    n = len(graph.tail_labels)
    n_arcs = len(graph.tails)
    table = success.values
    if _is_by_node_alone(success):
        table = np.broadcast_to(table[:, None], (n, k))
    if table.shape not in ((), (k,), (n, k), (n_arcs, k), (n, n, k)) or _count_weights(graph) not in (1, k):
        raise InputError(
            f"success has shape {table.shape} and weight {_count_weights(graph)} columns, for {k} topics: give "
            f"success by topic, or with shape {(n, k)} by node, {(n_arcs, k)} by arc or {(n, n, k)}"
        )
    return table


def _by_arc(table: Array, graph: Graph, k: int, has_node_labels: bool) -> Array:
    """Return chances that broadcast to (arcs, topics). A node's chances are those of the arcs that leave it."""
    n = len(graph.tail_labels)
    if table.ndim == 3:
        return np.asarray(table[graph.tails, graph.heads])
    if table.shape != (n, k):
        return table
    if n == len(graph.tails) and not has_node_labels and np.any(graph.tails != np.arange(n)):
        raise InputError(f"success has {n} rows, which may be nodes or arcs: give it the shape {(n, n, k)}")
    return np.asarray(table[graph.tails])


def _times_weights(by_arc: Array, graph: Graph, k: int) -> Array:
    """Return the probabilities, with shape (arcs, topics): the chances times the graph's weights."""
    weights = np.ones((1, 1)) if graph.values is None else graph.values
    chances = np.array(np.broadcast_to(by_arc * weights, (len(graph.tails), k)))
    graph.check_probabilities(chances)
    return chances
