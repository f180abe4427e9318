"""The shortlist of any state: its best few purchases in order, with a last row for stop."""

from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from ...arrays import Array
from ...problems.problem import Problem
from ...problems.state import State
from .candidates import GREEDY_COLUMNS, candidates_of
from .hooks import ShortlistForm, own_shortlist_form, shortlist_rows
from .rows import IS_LEGAL, IS_STOP

USUAL_SIZE = 32  # The purchases shown, where the application has no shortlist of its own.
MOST_ENTRY = 9  # The largest size of an entry. It also tells a shortlist's space from that of the candidates.


class Shortlist(NamedTuple):
    """What a learner is shown of one state, and what its actions mean there."""

    purchases: Array  # The environment's action in each row that holds a purchase, with shape (rows filled,).
    rows: Array  # Shape (size + 1, columns). Rows without a purchase are 0, and the last is stop.
    context: Array  # Shape (entries,).
    stop: int  # The environment's action that stops.

    def observation(self) -> dict[str, Array]:
        """Return a new observation."""
        return {"candidates": self.rows.copy(), "context": self.context.copy()}

    def mask(self) -> Array:
        """Mark the rows that may be chosen, in an array of shape (size + 1,)."""
        return self.rows[:, IS_LEGAL] > 0

    def action(self, row: int) -> int | None:
        """Return the environment's action for a row, or None if that row may not be chosen."""
        if not self.rows[row, IS_LEGAL]:
            return None
        return int(self.purchases[row]) if row < len(self.purchases) else self.stop


def shortlist_form(problem: Problem) -> ShortlistForm:
    """Return the form of the application's own shortlist, or else that of its family's candidates."""
    family = problem.family
    return own_shortlist_form(problem) or ShortlistForm(family.columns, family.context, USUAL_SIZE)


def shortlist_space(problem: Problem, size: int) -> spaces.Dict:
    """Return the space of a shortlist of `size` purchases. It is the same at every size of the instance."""
    form = shortlist_form(problem)
    shapes = {"candidates": (size + 1, len(form.columns)), "context": (len(form.context),)}
    return spaces.Dict({name: spaces.Box(-MOST_ENTRY, MOST_ENTRY, shape) for name, shape in shapes.items()})


def shortlist_of(state: State, allowed: Array, size: int) -> Shortlist:
    """List the `size` best purchases among those that the mask `allowed`, of shape (actions,), marks."""
    form = own_shortlist_form(state.problem)
    purchases, features, context = _by_family(state) if form is None else _by_application(state, form)
    kept = np.flatnonzero(allowed[purchases])[:size]
    rows = np.zeros((size + 1, features.shape[1]), np.float32)
    rows[: len(kept)] = features[kept]
    rows[size, IS_STOP] = 1
    rows[size, IS_LEGAL] = allowed[-1]
    return Shortlist(purchases[kept], rows, context, state.problem.n_purchases)


def _by_family(state: State) -> tuple[Array, Array, Array]:
    """Rank the legal purchases by their family's greedy rule. Ties go to the higher gain, and then to the first."""
    candidates, context = candidates_of(state)
    legal = np.flatnonzero(candidates[:-1, IS_LEGAL])
    merits = candidates[legal, GREEDY_COLUMNS[state.problem.family.name]]
    ranked = legal[np.lexsort((-state.gains()[legal], -merits))]
    return ranked, candidates[ranked], context


def _by_application(state: State, form: ShortlistForm) -> tuple[Array, Array, Array]:
    """Return the application's own shortlist, best first. It is all empty once nothing can be bought."""
    if not state.affordable().any():
        return np.zeros(0, int), np.zeros((0, len(form.columns))), np.zeros(len(form.context), np.float32)
    purchases, features, context = shortlist_rows(state)
    if form.merits is None:
        return purchases, features, context
    order = np.argsort(-form.merits(state)[purchases], kind="stable")
    return purchases[order], features[order], context
