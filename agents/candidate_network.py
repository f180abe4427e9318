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
from ..envs.observations.versions import reading_version
from ..problems.problem import Problem
from ..problems.state import State
from .network import LEGAL, MOST_STATES, SHARPNESS, Network

Tensor = Any  # A NumPy array or a torch tensor.
MOST_ROWS = 2000  # The most rows of candidates in a batch.
MOST_SIZE = 50_000  # The states of a larger instance are not batched.
SHORTLIST_WORK = 500  # The work of making and scoring a shortlist, in rows.
OFF_SHORTLIST = -1e9  # The score of a purchase that is not on the shortlist.
EARLY_STOP = -2e9  # The score of stopping while something on a shortlist gains.


def forward(
    weights: Mapping[str, Tensor],
    rows: Tensor,
    context: Tensor,
    relu: Callable[[Tensor], Tensor],
    pool: Callable[..., Tensor],
) -> tuple[Tensor, Tensor]:
    """Score each row, given a summary of all the legal rows.

    `rows` has shape (..., actions, columns), and `context` (..., entries). `pool` joins the hidden rows' mean, their
    maximum and the context into one vector. Returns the scores, with shape (..., actions), and that vector.
    """
    legal = rows[..., LEGAL : LEGAL + 1]

    # Embed each row together with the context. An illegal row becomes 0.
    hidden = rows @ weights["row.weight"].T
    hidden += (context @ weights["context.weight"].T + weights["context.bias"])[..., None, :]
    hidden *= legal
    hidden = relu(hidden)

    # Summarise the legal rows.
    mean = (legal.mT @ hidden)[..., 0, :] / legal.sum(-2)
    pooled = pool(mean, hidden, context)
    summary = relu(pooled @ weights["summary.weight"].T + weights["summary.bias"])

    # Score each row in the light of the summary, and add a linear term in its own columns.
    mixed = hidden @ weights["mix.weight"].T
    mixed += (summary @ weights["setting.weight"].T + weights["setting.bias"])[..., None, :]
    scores = relu(mixed) @ weights["score.weight"][0] + rows @ weights["direct.weight"][0]
    return SHARPNESS * scores, pooled


def _relu(table: Array) -> Array:
    return np.maximum(table, np.float32(0), out=table)


def _pool(mean: Array, hidden: Array, context: Array) -> Array:
    return np.concatenate([mean, hidden.max(-2), context], axis=-1)


@dataclass(frozen=True)
class CandidateNetwork(Network):
    """A trained candidate network, run in NumPy."""

    format = 1

    def _score_rows(self, rows: Array, context: Array) -> Array:
        scores: Array = forward(self.weights, rows, context, _relu, _pool)[0]
        return scores

    def scores(self, candidates: Array, context: Array) -> Array:
        """Score one candidates matrix. The result has shape (actions,), and is minus infinity for illegal ones."""
        legal = candidates[:, LEGAL] > 0
        scores = np.full(len(candidates), -np.inf, np.float32)
        scores[legal] = self._score_rows(candidates.compress(legal, axis=0), context)
        return scores

    def _on_shortlist(self, state: State) -> Array:
        """Score the shortlist. The other purchases rank below it, and stop ranks first only where nothing gains."""
        scores = np.full(state.problem.n_purchases + 1, OFF_SHORTLIST)
        if state.affordable().any() and state.gains().max() > 0:
            actions, rows, context = shortlist_rows(state)
            scores[actions] = self._score_rows(rows, context)
            scores[-1] = EARLY_STOP
        else:
            scores[-1] = 0
        return scores

    def score_states(self, states: Sequence[State], allowed: Sequence[Array]) -> Sequence[Array]:
        """Score the actions of each state, in one pass if their candidates have the same shape."""
        with reading_version(self.feature_version):
            if self.facts.get("shortlist"):
                return [self._on_shortlist(state) for state in states]
            tables, contexts = zip(*(candidates_of(state) for state in states), strict=True)
        if len(states) == 1 or len({table.shape for table in tables}) > 1:
            return list(map(self.scores, tables, contexts))
        rows = np.array(tables)
        scores = self._score_rows(rows, np.array(contexts))
        return list(np.where(rows[..., LEGAL] > 0, scores, -np.inf))

    def batch_size(self, problem: Problem) -> int:
        """Return how many states it pays to score at once."""
        if problem.sampled or self.facts.get("shortlist") or problem.size > MOST_SIZE:
            return 1
        return max(1, min(MOST_STATES, MOST_ROWS // problem.n_purchases))

    def work(self, problem: Problem) -> float:
        """Estimate the work of one decision, in rows."""
        return SHORTLIST_WORK if self.facts.get("shortlist") else problem.n_purchases

    @staticmethod
    def shapes(weights: dict[str, Array], facts: dict[str, Any]) -> dict[str, tuple[int, ...]]:
        """Return the shape that each of the weights should have."""
        n_columns = facts["n_columns"]
        n_context = facts["n_context"]
        width = len(weights["row.weight"])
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
