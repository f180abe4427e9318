"""A user's own function on assignments."""

from collections.abc import Sequence
from typing import Any

from .. import checks
from ..errors import InputError
from ..problems.function import BaseFunctionProblem, Function
from .reading.quotas import read_quota


class FunctionProblem(BaseFunctionProblem):
    """Maximise `function`, which takes an array with a type from 1 to `n_types`, or 0, for each element.

    A small function is checked. For a large one, ratios are claimed only if you state `k_submodular=True`,
    which also promises that it is never negative, and `monotone=True` where that holds.
    """

    def __init__(
        self,
        function: Function,
        n_elements: int,
        n_types: int,
        budget: Any = None,
        *,
        k_submodular: bool = False,
        monotone: bool = False,
        labels: Sequence[Any] | None = None,
    ) -> None:
        n_elements = checks.whole("n_elements", n_elements)
        n_types = checks.whole("n_types", n_types)
        if labels is None:
            labels = range(n_elements)
        if not callable(function) or len(labels) != n_elements:
            raise InputError(f"give a callable as function and, if any, {n_elements} labels")
        quota, notes = read_quota(budget, range(1, n_types + 1))
        super().__init__(function, labels, n_types, quota, k_submodular, monotone, notes)
