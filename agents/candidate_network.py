"""The candidate network, written once for NumPy and for torch.

Every row of the candidates matrix passes through the same weights, so one network serves any size.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..envs.observations.candidates import candidates_of
from ..envs.observations.hooks import shortlist_rows
from ..envs.observations.ways import reading_version
from ..problems.problem import Problem
from ..problems.state import State
from .network import LEGAL, MOST_STATES, SHARPNESS, Network

Tensor = Any
MOST_ROWS, MOST_SIZE = 2000, 50_000  # Of a batch, and of an instance whose states are batched.


def forward(
    w: Mapping[str, Tensor],
    rows: Tensor,
    context: Tensor,
    relu: Callable[[Tensor], Tensor],
    pool: Callable[..., Tensor],
) -> tuple[Tensor, Tensor]:
    """Each row's score, and the pooled state. `pool` joins the rows' mean, their maximum and the context."""
    legal = rows[..., LEGAL : LEGAL + 1]
    hidden = rows @ w["row.weight"].T
    hidden += (context @ w["context.weight"].T + w["context.bias"])[..., None, :]
    hidden *= legal
    hidden = relu(hidden)
    pooled = pool((legal.mT @ hidden)[..., 0, :] / legal.sum(-2), hidden, context)
    summary = relu(pooled @ w["summary.weight"].T + w["summary.bias"])
    mixed = hidden @ w["mix.weight"].T
    mixed += (summary @ w["setting.weight"].T + w["setting.bias"])[..., None, :]
    return SHARPNESS * (relu(mixed) @ w["score.weight"][0] + rows @ w["direct.weight"][0]), pooled


def _relu(table: Array) -> Array:
    return np.maximum(table, np.float32(0), out=table)


def _pool(mean: Array, hidden: Array, context: Array) -> Array:
    return np.concatenate([mean, hidden.max(-2), context], axis=-1)


@dataclass(frozen=True)
class CandidateNetwork(Network):
    format = 1

    def scores(self, candidates: Array, context: Array) -> Array:
        """By action. Those of illegal actions are minus infinity."""
        legal, scores = candidates[:, LEGAL] > 0, np.full(len(candidates), -np.inf, np.float32)
        scores[legal] = forward(self.weights, candidates.compress(legal, axis=0), context, _relu, _pool)[0]
        return scores

    def _on_shortlist(self, state: State) -> Array:
        """The other purchases rank below it, and stop ranks first only where nothing gains."""
        scores = np.full(state.problem.n_purchases + 1, -1e9)
        if state.affordable().any() and state.gains().max() > 0:
            actions, rows, context = shortlist_rows(state)
            scores[actions], scores[-1] = forward(self.weights, rows, context, _relu, _pool)[0], -2e9
        else:
            scores[-1] = 0
        return scores

    def score_states(self, states: Sequence[State], allowed: Sequence[Array]) -> Sequence[Array]:
        if self.facts.get("shortlist"):
            return list(map(self._on_shortlist, states))
        with reading_version(self.feature_version):
            tables, contexts = zip(*(candidates_of(state) for state in states), strict=True)
        if len(states) == 1 or len({table.shape for table in tables}) > 1:
            return list(map(self.scores, tables, contexts))
        rows = np.array(tables)
        return list(
            np.where(rows[..., LEGAL] > 0, forward(self.weights, rows, np.array(contexts), _relu, _pool)[0], -np.inf)
        )

    def batch_size(self, problem: Problem) -> int:
        return (
            1
            if problem.sampled or self.facts.get("shortlist") or problem.size > MOST_SIZE
            else max(1, min(MOST_STATES, MOST_ROWS // problem.n_purchases))
        )

    def work(self, problem: Problem) -> float:
        return 500 if self.facts.get("shortlist") else problem.n_purchases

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
