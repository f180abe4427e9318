"""A user's own function on assignments."""

from ..problems.function import BaseFunctionProblem


class FunctionProblem(BaseFunctionProblem):
    """Maximise `function`, which takes an array with a type from 1 to `n_types`, or 0, for each element.

    A small function is checked. For a large one, ratios are claimed only if you state `k_submodular=True`,
    which also promises that it is never negative, and `monotone=True` where that holds.
    """
