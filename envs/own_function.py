"""A user's own function on assignments."""

from collections.abc import Sequence
from typing import Any

from .. import checks
from ..errors import InputError
from ..files.aliases import NumbersLike
from ..problems.function import BaseFunctionProblem, Function
from .reading.quotas import read_quota


class FunctionProblem(BaseFunctionProblem):
    """Maximise your own function, by giving each element one of several types, or none.

    A small function is checked for being k-submodular and monotone. For a large one, ratios are claimed only if you
    state those.

    Parameters
    ----------
    function : callable
        It takes an array with a type from 1 to `n_types`, or 0, for each element, and returns a number.
    n_elements, n_types : int
        The numbers of elements and of types.
    budget : int, or int by type, optional
        How many elements may have a type: in all, or for each type. By default all may.
    k_submodular : bool, default False
        Your promise that the function is k-submodular, and never negative.
    monotone : bool, default False
        Your promise that giving an element a type never lowers it.
    labels : sequence, optional
        The elements' names. By default they are numbered from 0.

    Raises
    ------
    InputError
        If `function` is not callable, or the labels or the budget do not fit the sizes.

    Examples
    --------
    >>> import submodgym
    >>> def types_in_use(types):
    ...     return len(set(types) - {0})
    >>> problem = submodgym.FunctionProblem(types_in_use, n_elements=3, n_types=2, budget=2)
    >>> problem.start().gains().tolist()
    [1.0, 1.0, 1.0, 1.0, 1.0, 1.0]
    """

    def __init__(
        self,
        function: Function,
        n_elements: int,
        n_types: int,
        budget: NumbersLike | None = None,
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
