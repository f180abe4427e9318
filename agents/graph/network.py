"""A graph network's weights, and its file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Array
from ...envs.observations.ways import reading_version
from ...problems.derived import is_deterministic
from ...problems.family_traits import is_monotone
from ...problems.lattice import later_gains
from ...problems.problem import Problem
from ...problems.state import State
from ..network import MOST_STATES, Network
from .inputs import View, batch_of, view_of
from .layers import NUMPY, forward, shapes
from .schemas import SCHEMAS, VERSION

MOST_ROUNDS = 100
MOST_SIZE = 16_000  # Of a batch's instances together.


@dataclass(frozen=True)
class GraphNetwork(Network):
    format = 2

    def score_views(self, views: Sequence[View]) -> Array:
        """By state and purchase, and minus infinity where that is illegal. Each state needs a legal one."""
        schema = SCHEMAS[self.facts["family"]]
        batch = batch_of(schema, views)
        scores = np.full(batch.shape, -np.inf, np.float32)
        scores[batch.states, batch.actions] = forward(schema, self.weights, batch, self.facts["rounds"], NUMPY)[0]
        return scores

    def score_states(self, states: Sequence[State], allowed: Sequence[Array]) -> Sequence[Array]:
        scores, going = [np.full(len(mask), -np.inf, np.float32) for mask in allowed], []
        for own, state, mask in zip(scores, states, allowed, strict=True):
            if mask[-1] and not worth_going_on(state, mask[:-1]):
                own[-1] = 0
            else:
                with reading_version(self.feature_version):
                    going.append((own, view_of(state)))
        if going:
            table = self.score_views([view for _, view in going])
            for (own, _), row in zip(going, table, strict=True):
                own[:-1] = row[: len(own) - 1]
        return scores

    def batch_size(self, problem: Problem) -> int:
        # Where gains are sampled, each state holds samples, which may be large.
        return 1 if problem.sampled else max(1, min(MOST_STATES, MOST_SIZE // max(problem.size, 1)))

    def work(self, problem: Problem) -> float:
        repeats = 100 if is_deterministic(problem) else 1  # The usual episodes then share one pass.
        return 2 * float(self.facts["rounds"]) * (problem.size + 1000) / repeats

    def objection(self, problem: Problem) -> str | None:
        if self.facts["graph_version"] != VERSION:
            return (
                f"it reads graph version {self.facts['graph_version']}, and this is version {VERSION}: train it again"
            )
        return super().objection(problem)

    @staticmethod
    def shapes(weights: dict[str, Array], facts: dict[str, Any]) -> dict[str, tuple[int, ...]]:
        if not isinstance(facts["rounds"], int) or not 0 < facts["rounds"] <= MOST_ROUNDS or not facts["graph_version"]:
            raise KeyError("rounds")
        return shapes(SCHEMAS[facts["family"]], len(weights["own"]))


def worth_going_on(state: State, allowed: Array) -> bool:
    """The network need not learn when to stop. Where a purchase can lose, it may pay off later, so that is no end."""
    if not (allowed.any() and is_monotone(state.problem)):
        return bool(allowed.any())
    return bool(state.gains()[allowed].max() > 0 or later_gains(state)[allowed].max() > 0)
