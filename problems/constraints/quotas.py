"""The compiled budget of the assignment family: what giving an element a type costs, and when it may be done."""

from typing import NamedTuple

from ...arrays import Array
from ...engine.jit import inlined
from ...engine.ledger import OPEN, SPENT, VALUE, Ledger, forbid


class AssignmentRules(NamedTuple):
    """The prices and the budget of an assignment, as kernels take them."""

    limits: Array  # The most elements: one number for all types, or one per type.
    n_types: int
    offset: float  # f of the empty assignment.
    prices: Array  # By element. Where the budget counts elements, each is 1.
    budget: float
    most_spend: float  # The budget with its tolerance.
    dearest: float  # The highest price.


@inlined
def _forbid_element(rules: AssignmentRules, ledger: Ledger, element: int) -> None:
    for kind in range(rules.n_types):
        forbid(ledger, element * rules.n_types + kind)


@inlined
def _forbid_type(rules: AssignmentRules, ledger: Ledger, kind: int) -> None:
    for element in range(len(rules.prices)):
        forbid(ledger, element * rules.n_types + kind)


@inlined
def _keep_to_total(rules: AssignmentRules, ledger: Ledger) -> None:
    """Show what is left of one total budget, and forbid the elements that it no longer covers."""
    ledger.remaining[0] = max(rules.budget - ledger.totals[SPENT], 0.0)
    room = rules.most_spend - ledger.totals[SPENT]
    if room < rules.dearest:
        for element in range(len(rules.prices)):
            if rules.prices[element] > room:
                _forbid_element(rules, ledger, element)


@inlined
def opening(rules: AssignmentRules, ledger: Ledger) -> None:
    """Set the ledger to what it is before any purchase."""
    ledger.totals[VALUE] = rules.offset
    n_pairs = len(rules.prices) * rules.n_types
    for pair in range(n_pairs):
        ledger.mask[pair] = 1
    ledger.totals[OPEN] = n_pairs
    if len(rules.limits) == 1:
        _keep_to_total(rules, ledger)
    else:
        for kind in range(rules.n_types):
            ledger.remaining[kind] = rules.limits[kind]
            if rules.limits[kind] == 0:
                _forbid_type(rules, ledger, kind)


@inlined
def charge(rules: AssignmentRules, ledger: Ledger, action: int, level: int) -> None:
    """Pay for a pair, and forbid what can no longer follow."""
    element = action // rules.n_types
    kind = action % rules.n_types
    ledger.levels[element] = kind + 1
    ledger.totals[SPENT] += rules.prices[element]
    _forbid_element(rules, ledger, element)
    if len(rules.limits) == 1:
        _keep_to_total(rules, ledger)
    else:
        ledger.remaining[kind] -= 1
        if ledger.remaining[kind] == 0:
            _forbid_type(rules, ledger, kind)
