"""The candidate network in NumPy.

Every row of the candidates matrix passes through the same weights, so one network serves any size.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..problems.base import Problem, State
from .network import LEGAL, SHARPNESS, Network


@dataclass(frozen=True)
class CandidateNetwork(Network):
    format = 1

    def scores(self, candidates: Array, context: Array) -> Array:
        """By action. Those of illegal actions are minus infinity."""
        w, legal = self.weights, candidates[:, LEGAL] > 0
        rows = candidates[legal]
        hidden = np.maximum(rows @ w["row.weight"].T + (w["context.weight"] @ context + w["context.bias"]), 0)
        pooled = np.concatenate([hidden.sum(axis=0) / len(rows), hidden.max(axis=0), context])
        summary = np.maximum(w["summary.weight"] @ pooled + w["summary.bias"], 0)
        mixed = np.maximum(hidden @ w["mix.weight"].T + (w["setting.weight"] @ summary + w["setting.bias"]), 0)
        scores = np.full(len(candidates), -np.inf, np.float32)
        scores[legal] = SHARPNESS * (mixed @ w["score.weight"][0] + rows @ w["direct.weight"][0])
        return scores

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
