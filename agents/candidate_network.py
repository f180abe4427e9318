"""The candidate network in NumPy.

Every row of the candidates matrix passes through the same weights, so one network serves any size.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..engine.jit import kernel, larger
from ..problems.base import Problem, State
from .network import LEGAL, SHARPNESS, Network

_ZERO = np.float32(0)


@kernel
def _activate(table: Array, shift: Array, bias: Array) -> None:
    """Add both to each row, and cut at 0. NumPy would take as long for that as for the products."""
    for row in range(len(table)):
        for column in range(table.shape[1]):
            value = table[row, column] + (shift[column] + bias[column])
            table[row, column] = _ZERO if value < 0 else value


@kernel
def _activate_and_pool(table: Array, shift: Array, bias: Array, context: Array) -> Array:
    """Returns the rows' mean, their maximum and the context."""
    _activate(table, shift, bias)
    width = table.shape[1]
    pooled = np.zeros(2 * width + len(context), np.float32)
    means, tops = pooled[:width], pooled[width : 2 * width]
    for row in range(len(table)):
        for column in range(width):
            means[column] += table[row, column]
        for column in range(width):
            tops[column] = larger(tops[column], table[row, column])
    for column in range(width):
        means[column] /= np.float32(len(table))
    for column in range(len(context)):
        pooled[2 * width + column] = context[column]
    return pooled


@kernel
def _spread(first: Array, second: Array, legal: Array) -> Array:
    scores, row = np.empty(len(legal), np.float32), 0
    for action in range(len(legal)):
        scores[action] = np.float32(SHARPNESS) * (first[row] + second[row]) if legal[action] else -np.inf
        row += legal[action]
    return scores


@dataclass(frozen=True)
class CandidateNetwork(Network):
    format = 1

    def scores(self, candidates: Array, context: Array) -> Array:
        """By action. Those of illegal actions are minus infinity."""
        w, legal = self.weights, candidates[:, LEGAL] > 0
        rows = candidates.compress(legal, axis=0)
        hidden = rows.dot(w["row.weight"].T)
        pooled = _activate_and_pool(hidden, w["context.weight"].dot(context), w["context.bias"], context)
        summary = np.maximum(w["summary.weight"].dot(pooled) + w["summary.bias"], _ZERO)
        mixed = hidden.dot(w["mix.weight"].T)
        _activate(mixed, w["setting.weight"].dot(summary), w["setting.bias"])
        return _spread(mixed.dot(w["score.weight"][0]), rows.dot(w["direct.weight"][0]), legal)

    def score_state(self, state: State, allowed: Array) -> Array:
        return self.scores(*state.features())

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
