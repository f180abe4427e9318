"""The base of a user's own application on the lattice."""

from ..problems.lattice import BaseLatticeProblem


class LatticeProblem(BaseLatticeProblem):
    """Slots and their costs.

    `slots` is a number or one per element. `costs` is a number, or an array by element or by
    (element, level). Either may go by label. Slots that the budget could never pay for are dropped, as the
    proofs require.
    """
