"""The candidate network in NumPy.

Every row of the candidates matrix passes through the same weights, so one network serves any size.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from ..arrays import SINGLE, Array
from ..engine.jit import kernel, larger
from ..problems.base import Problem, State
from .network import LEGAL, MOST_STATES, SHARPNESS, Network

MOST_ROWS = 2000  # Of a batch.
MOST_SIZE = 50_000  # Of an instance. Beyond it, several states crowd each other out of the caches.
_ZERO = np.float32(0)


@kernel
def _activate(table: Array, firsts: Array, shifts: Array, bias: Array) -> None:
    """Add its state's shift and the bias to each row, and cut at 0. NumPy would take as long as for the products."""
    for state in range(len(shifts)):
        rows = table[firsts[state] : firsts[state + 1]]
        for row in range(len(rows)):
            for column in range(rows.shape[1]):
                value = rows[row, column] + (shifts[state, column] + bias[column])
                rows[row, column] = _ZERO if value < 0 else value


@kernel
def _pool(table: Array, firsts: Array, contexts: Array) -> Array:
    """By state: its rows' mean, their maximum and the context."""
    width = table.shape[1]
    pooled = np.zeros((len(contexts), 2 * width + contexts.shape[1]), np.float32)
    for state in range(len(contexts)):
        rows, means, tops = table[firsts[state] : firsts[state + 1]], pooled[state, :width], pooled[state, width:]
        for row in range(len(rows)):
            for column in range(width):
                means[column] += rows[row, column]
            for column in range(width):
                tops[column] = larger(tops[column], rows[row, column])
        for column in range(width):
            means[column] /= np.float32(len(rows))
        for column in range(contexts.shape[1]):
            pooled[state, 2 * width + column] = contexts[state, column]
    return pooled


@kernel
def _spread(first: Array, second: Array, legal: Array) -> Array:
    scores, row = np.empty(len(legal), np.float32), 0
    for action in range(len(legal)):
        scores[action] = np.float32(SHARPNESS) * (first[row] + second[row]) if legal[action] else -np.inf
        row += legal[action]
    return scores


def _times_rows(rows: Array, matrix: Array, spans: Sequence[slice]) -> Array:
    """BLAS may round a row differently in another place of a table, so each state has a product of its own."""
    if len(spans) == 1:
        return cast(Array, rows.dot(matrix))
    product = np.empty((len(rows), *matrix.shape[1:]), SINGLE)
    for span in spans:
        rows[span].dot(matrix, product[span])
    return product


def _times_vectors(matrix: Array, vectors: Array) -> Array:
    """By state. NumPy makes a call to BLAS for each, as for one alone."""
    return matrix.dot(vectors[0])[None] if len(vectors) == 1 else (matrix @ vectors[:, :, None])[:, :, 0]


@dataclass(frozen=True)
class CandidateNetwork(Network):
    format = 1

    def scores(self, candidates: Array, context: Array) -> Array:
        """By action. Those of illegal actions are minus infinity."""
        legal = candidates[:, LEGAL] > 0
        return self._forward(candidates, legal, context[None], [0, int(np.count_nonzero(legal))])

    def _forward(self, candidates: Array, legal: Array, contexts: Array, starts: list[int]) -> Array:
        """The states' candidates follow each other. `starts` says where, once only the legal ones are left."""
        w, rows = self.weights, candidates.compress(legal, axis=0)
        firsts, spans = np.array(starts), list(map(slice, starts, starts[1:]))
        hidden = _times_rows(rows, w["row.weight"].T, spans)
        _activate(hidden, firsts, _times_vectors(w["context.weight"], contexts), w["context.bias"])
        summaries = _times_vectors(w["summary.weight"], _pool(hidden, firsts, contexts))
        summaries = np.maximum(summaries + w["summary.bias"], _ZERO)
        mixed = _times_rows(hidden, w["mix.weight"].T, spans)
        _activate(mixed, firsts, _times_vectors(w["setting.weight"], summaries), w["setting.bias"])
        deep, direct = _times_rows(mixed, w["score.weight"][0], spans), _times_rows(rows, w["direct.weight"][0], spans)
        return _spread(deep, direct, legal)

    def score_state(self, state: State, allowed: Array) -> Array:
        return self.scores(*state.features())

    def score_states(self, states: Sequence[State], allowed: Sequence[Array]) -> Sequence[Array]:
        if len(states) == 1:  # It may be a user's, with features of another type.
            return [self.score_state(states[0], allowed[0])]
        tables, contexts = zip(*(state.features() for state in states), strict=True)
        candidates, ends = np.concatenate(tables), [0, *itertools.accumulate(map(len, tables))]
        legal = candidates[:, LEGAL] > 0
        starts = np.flatnonzero(legal).searchsorted(ends).tolist()
        scores = self._forward(candidates, legal, np.array(contexts), starts)
        return [scores[first:last] for first, last in itertools.pairwise(ends)]

    def batch_size(self, problem: Problem) -> int:
        if problem.sampled or problem.size > MOST_SIZE or not problem.untouched()._is_built_in:
            return 1
        return max(1, min(MOST_STATES, MOST_ROWS // problem.n_purchases))

    def work(self, problem: Problem) -> float:
        return problem.n_purchases

    @staticmethod
    def shapes(weights: dict[str, Array], facts: dict[str, Any]) -> dict[str, tuple[int, ...]]:
        n_columns, n_context, width = facts["n_columns"], facts["n_context"], len(weights["row.weight"])
        return {
            "row.weight": (width, n_columns),
            "context.weight": (width, n_context),
            "context.bias": (width,),
            "summary.weight": (width, 2 * width + n_context),
            "summary.bias": (width,),
            "mix.weight": (width, width),
            "setting.weight": (width, width),
            "setting.bias": (width,),
            "score.weight": (1, width),
            "direct.weight": (1, n_columns),
        }
