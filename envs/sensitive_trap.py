"""The SensitiveTrap environment."""

from .base import SubmodularEnv
from .budget_allocation.hard_instances import sensitive_trap


class SensitiveTrapEnv(SubmodularEnv):
    """A budget allocation on which looking again after every slot loses almost everything.

    ## Description
    With budget k, medium A has k slots and k customers. Its first slot wins customer 1 with probability
    1 - epsilon. Its last wins customer 1 with epsilon, and each of the others with 1 - epsilon. Medium B has one
    slot, which wins its own customer with 1 - epsilon. One slot spent on B puts A's last out of reach.

    ## Action
    0 buys the next slot of A, and 1 that of B. 2 stops.

    ## Observation
    `bought` (slots by medium), `won` (by customer) and `remaining`.

    ## Reward
    The number of customers newly won.

    ## End
    On stop, or when no slot fits in what is left. A soft budget allows twice `budget`.

    ## Options
    - `budget`, `epsilon`: as above.
    - `budget_mode`: `hard` or `soft`.

    ## Source
    Section 5.1 of the Japanese version of Hatano et al.
    """

    build = staticmethod(sensitive_trap)
