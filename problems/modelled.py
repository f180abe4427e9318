"""Problems whose probabilities are only a model of real outcomes. An application of that kind registers here."""

from functools import singledispatch

from ..arrays import Array
from .problem import Problem
from .state import State


@singledispatch
def model_flaw(problem: Problem) -> str | None:
    """Say how real outcomes are known to depart from the problem's probabilities, or give None.

    Where they do, whatever is proven or solved exactly holds for the model alone, so none of it is claimed.
    """
    return None


@singledispatch
def likely_gains(state: State) -> Array:
    """Return the best estimate of each purchase's real gain, with shape (purchases,). It is what advice quotes."""
    return state.gains()


@singledispatch
def real_adviser(problem: Problem) -> str | None:
    """Name the agent that `advise` should use, where a trial on the model cannot tell what works on real outcomes."""
    return None
