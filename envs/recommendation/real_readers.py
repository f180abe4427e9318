"""Recommendation to real readers, whose responses come from their ratings.

A response j of at most B covers the share j / B of an item's topics. It is the item's level less 1, since level 0
means that the item was not shown. The problem holds only statistics of the known readers, its panel. The responses
of the readers who are played are in the world alone.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...files.numerals import is_error, is_gap, parse, yes_or_no
from ...problems.constraints.combined import plan_space
from ...problems.modelled import model_flaw, real_adviser
from ...problems.observed import interpret, sees_ratings
from ...problems.state import State
from ...problems.world import Outcome, RecordedWorld, World
from .problem import Recommendation, RecommendationState
from .scale import Scale

NOT_INDEPENDENT = "real readers' responses are not independent, as the proofs and the model's bounds assume"
LEAST_CHANCE = 1e-6  # A new reader may give a response that no known reader gave, so the budget must allow for it.
BLOCK_READERS = 4096  # The covariance is summed over so many readers at a time, to save memory.
UNRATED = "unrated"  # What a history may say in place of a rating.


class Panel(NamedTuple):
    """What is known of readers in general."""

    frequencies: Array  # By (item, response).
    means: Array  # By item: the mean response.
    covariance: Array  # By (item, item).


def panel_of(responses: Array, best_response: int) -> Panel:
    """Return the statistics of `responses`, which has the shape (readers, items)."""
    n_readers, n_items = responses.shape
    frequencies = np.column_stack([(responses == response).mean(axis=0) for response in range(best_response + 1)])
    means = frequencies @ np.arange(best_response + 1)
    products = np.zeros((n_items, n_items))
    for first in range(0, n_readers, BLOCK_READERS):
        centred = responses[first : first + BLOCK_READERS] - means
        products += centred.T @ centred
    return Panel(frequencies, means, products / max(n_readers - 1, 1))


class ReaderRecommendation(Recommendation):
    """Items for a real reader. The model is each item's frequencies in the panel, taken as independent.

    Parameters
    ----------
    labels, shares, preference, budget, notes
        As in `Recommendation`.
    panel : Panel
        The statistics of the known readers.
    scale : Scale
        How a rating becomes a response.
    costs : array of shape (items, responses), optional
        What an item costs at each response. By default it is 1 plus the response.
    """

    broken_premise = NOT_INDEPENDENT
    assumed = (
        "The model takes a reader's responses as independent, as the papers do. Real readers' are not, so no proven "
        "ratio holds for them, and they may give less than the model expects.",
    )

    def __init__(
        self,
        labels: Sequence[Any],
        shares: Array,
        preference: Array,
        panel: Panel,
        scale: Scale,
        budget: float,
        costs: Array | None = None,
        notes: tuple[str, ...] = (),
    ) -> None:
        self.panel = panel
        self.scale = scale
        self.best_response = len(scale.cutoffs)
        responses = np.arange(self.best_response + 1)
        if costs is None:
            costs = np.tile(1.0 + responses, (len(labels), 1))
        chances = np.maximum(panel.frequencies, LEAST_CHANCE)
        super().__init__(labels, shares, preference, chances, costs, budget, notes, responses / self.best_response)

    def start(self) -> ReaderState:
        """Return the state in which nothing was shown."""
        return ReaderState(self)

    def trivial_bound(self) -> tuple[str, float]:
        """Return the value of every item that fits, at the best response. It rests on no probability."""
        return "every item", self.objective(self.fits * self.n_levels)


class ReaderState(RecommendationState):
    """The items shown to a reader, and the responses to them."""

    problem: ReaderRecommendation

    def responses(self, shown: Array) -> Array:
        """Return the responses to some items that were shown."""
        responses: Array = self.levels[shown] - 1
        return responses

    def describe(self, action: int, outcome: Outcome) -> list[str]:
        """Return a rating that gives this outcome, since a history holds ratings."""
        return [f"{self.problem.scale.rating(outcome[0] - 1):.12g}"]


@model_flaw.register
def _model_flaw(problem: ReaderRecommendation) -> str:
    return NOT_INDEPENDENT


@real_adviser.register
def _adviser(problem: ReaderRecommendation) -> str:
    return "bayes-greedy"


@sees_ratings.register
def _sees_ratings(problem: ReaderRecommendation) -> bool:
    return True


@interpret.register
def _from_rating(state: ReaderState, action: int, seen: Sequence[str]) -> Outcome:
    """Read what a history says of an item. A number there is always a rating, and never a response or a level."""
    scale = state.problem.scale
    words = " ".join(seen)
    if (is_gap(words) and not is_error(words)) or words.casefold() == UNRATED:
        return (1,)
    rating = _rating_in(words, scale) if len(seen) == 1 else None
    if rating is None or not scale.lowest <= rating <= scale.highest:
        raise InputError(
            f"{words[:60]!r} is no rating of {state.problem.action_label(action)}: give one from {scale.lowest:g} to "
            f"{scale.highest:g}, as in ratings, or leave it blank if the reader gave none"
        )
    return (int(scale.responses(rating)) + 1,)


def _rating_in(word: str, scale: Scale) -> float | None:
    """Return the number in a word, with either decimal mark. Yes and no count only on a scale of likes."""
    answer = yes_or_no(word) if scale.highest == 1 else None
    if answer is not None:
        return float(answer)
    rating = parse(word)
    return parse(word, ",") if rating is None else rating


class Readers(RecordedWorld):
    """Real readers' responses, with shape (readers, items). An episode's world has one of them."""

    def __init__(self, responses: Array) -> None:
        super().__init__()
        self.responses = responses
        self.n_records = len(responses) if len(responses) > 1 else None

    def for_episode(self, key: int) -> World:
        """Return the world of one reader, which holds nothing of the others."""
        if self.n_records is None:
            return self
        return Readers(self.responses[[key % self.n_records]])

    def outcome(self, state: State, action: int) -> Outcome:
        """Return the level of the reader's response."""
        [responses] = self.responses
        return (int(responses[action]) + 1,)

    def ceiling(self, state: State) -> tuple[str, float]:
        """Return the concave bound of an instance that knows the reader's responses, and so the items' real costs.

        Whatever a policy shows, the real costs fit the budget. So its items are a plan of that instance, in which an
        item need only fit at its real cost, and the bound covers every such plan.
        """
        problem = cast(ReaderRecommendation, state.problem)
        [responses] = self.responses
        may_be_shown = (plan_space(problem).tops > 0) & (state.levels == 0)
        items = np.flatnonzero(may_be_shown & (responses > 0))
        if items.size == 0:
            return "hindsight", state.value
        known = Recommendation(
            labels=items.tolist(),
            shares=problem.data.shares[items] * problem.depths[responses[items], None],
            preference=cast(ReaderState, state).live.weights.copy(),
            chances=np.ones((1, 1)),
            costs=problem.rules.costs[items, responses[items], None],
            budget=max(state.remaining, 0.0),
        )
        return "hindsight", state.value + known.concave_bound()
