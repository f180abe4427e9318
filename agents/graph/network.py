"""A trained graph network: it scores states in NumPy, and checks the weights of its file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Array
from ...envs.observations.versions import reading_version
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
MOST_SIZE = 16_000  # The largest total size of the instances in a batch.
FIXED_WORK = 1000  # The work of a round on the smallest graph, in units of an instance's size.


@dataclass(frozen=True)
class GraphNetwork(Network):
    """A trained graph network. Its facts also give its `rounds` of messages, and its `graph_version`."""

    format = 2

    def score_views(self, views: Sequence[View]) -> Array:
        """Score the purchases of several states, each of which needs a legal one.

        The result has shape (states, purchases), and is minus infinity where a purchase is illegal.
        """
        schema = SCHEMAS[self.facts["family"]]
        batch = batch_of(schema, views)
        scores = np.full(batch.shape, -np.inf, np.float32)
        legal_scores, _ = forward(schema, self.weights, batch, self.facts["rounds"], NUMPY)
        scores[batch.states, batch.actions] = legal_scores
        return scores

    def score_states(self, states: Sequence[State], allowed: Sequence[Array]) -> Sequence[Array]:
        """Score the actions of each state. Stop gets the only finite score once it is not worth going on."""
        scores = [np.full(len(mask), -np.inf, np.float32) for mask in allowed]
        views = {}
        for index, (state, mask) in enumerate(zip(states, allowed, strict=True)):
            may_stop = mask[-1]
            if may_stop and not worth_going_on(state, mask[:-1]):
                scores[index][-1] = 0
            else:
                with reading_version(self.feature_version):
                    views[index] = view_of(state)
        if views:
            table = self.score_views(list(views.values()))
            for index, row in zip(views, table, strict=True):
                n_purchases = len(scores[index]) - 1
                scores[index][:n_purchases] = row[:n_purchases]
        return scores

    def batch_size(self, problem: Problem) -> int:
        """Return how many states it pays to score at once."""
        if problem.sampled:  # Each state then holds samples, which may be large.
            return 1
        return max(1, min(MOST_STATES, MOST_SIZE // max(problem.size, 1)))

    def work(self, problem: Problem) -> float:
        """Estimate the work of one decision, in rows of the candidate network."""
        repeats = 100 if is_deterministic(problem) else 1  # The usual episodes then share one pass.
        return 2 * float(self.facts["rounds"]) * (problem.size + FIXED_WORK) / repeats

    def objection(self, problem: Problem) -> str | None:
        """Refuse to run if the schemas have changed since it was trained, or if it cannot read the instance."""
        version = self.facts["graph_version"]
        if version != VERSION:
            return f"it reads graph version {version}, and this is version {VERSION}: train it again"
        return super().objection(problem)

    @staticmethod
    def shapes(weights: dict[str, Array], facts: dict[str, Any]) -> dict[str, tuple[int, ...]]:
        """Return the shape that each of the weights should have. Unusable facts raise KeyError, as missing ones do."""
        rounds = facts["rounds"]
        has_usable_rounds = isinstance(rounds, int) and 0 < rounds <= MOST_ROUNDS
        if not (has_usable_rounds and facts["graph_version"]):
            raise KeyError("rounds")
        return shapes(SCHEMAS[facts["family"]], len(weights["own"]))


def worth_going_on(state: State, allowed: Array) -> bool:
    """Tell whether any `allowed` purchase can gain, now or later. So the network need not learn when to stop."""
    if not allowed.any():
        return False
    if not is_monotone(state.problem):  # A purchase that loses now may pay off later.
        return True
    return bool(state.gains()[allowed].max() > 0 or later_gains(state)[allowed].max() > 0)
