"""How many elements may be given each type."""

from typing import NamedTuple

from ...arrays import Array
from ...engine.jit import inlined
from ...engine.ledger import OPEN, SPENT, VALUE, Ledger, forbid, wipe


class AssignmentRules(NamedTuple):
    limits: Array  # One for all types, or one per type.
    n_types: int
    offset: float  # f of the empty assignment.


@inlined
def opening(rules: AssignmentRules, ledger: Ledger) -> None:
    wipe(ledger)
    ledger.totals[VALUE] = rules.offset
    for kind in range(rules.n_types):
        account = min(kind, len(rules.limits) - 1)
        ledger.remaining[account] = rules.limits[account]
        for element in range(len(ledger.levels)):
            ledger.mask[element * rules.n_types + kind] = rules.limits[account] > 0
        ledger.totals[OPEN] += len(ledger.levels) * (rules.limits[account] > 0)


@inlined
def charge(rules: AssignmentRules, ledger: Ledger, action: int, level: int) -> None:
    k = rules.n_types
    element, kind = action // k, action % k
    ledger.levels[element] = kind + 1
    ledger.totals[SPENT] += 1
    for other in range(element * k, element * k + k):
        forbid(ledger, other)
    if len(rules.limits) == 1:
        left = rules.limits[0] - ledger.totals[SPENT]
        kind, k = 0, 1
    else:
        left = ledger.remaining[kind] - 1
    ledger.remaining[kind] = left
    if left == 0:
        for other in range(kind, len(ledger.mask) - 1, k):
            forbid(ledger, other)
