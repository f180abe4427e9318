"""The candidates observation of any state, by its family."""

from types import ModuleType

from ...arrays import Array
from ...problems.problem import Problem
from ...problems.state import State
from . import assignment_features, item_features, lattice_features
from .scale import scale_by

_FAMILIES: dict[str, ModuleType] = {
    "lattice": lattice_features,
    "items": item_features,
    "assignment": assignment_features,
}
GREEDY_COLUMNS = {"lattice": 4, "items": 3, "assignment": 2}  # By family: the column that its greedy rule follows.


def candidates_of(state: State) -> tuple[Array, Array]:
    """Return the candidates, with shape (actions, `family.columns`), and the context, which `family.context` names."""
    candidates, context = _FAMILIES[state.problem.family.name].features(state)
    return candidates, context


def level_gains_of(state: State) -> Array:
    """Return a row for each slot or outcome, with a column for each of `family.levels`."""
    level_gains: Array = _FAMILIES[state.problem.family.name].level_features(state)
    return level_gains


def value_scale(problem: Problem) -> float:
    """Estimate what the whole budget can earn."""
    return scale_by(_FAMILIES[problem.family.name].value_estimate, problem)
