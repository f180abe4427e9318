"""The AdaptivityGap environment."""

from .base import SubmodularEnv
from .budget_allocation.hard_instances import adaptivity_gap


class AdaptivityGapEnv(SubmodularEnv):
    """A budget allocation on which the best policy beats the best plan by nearly e / (e - 1).

    ## Description
    Each of m media has one customer and m^2 slots, which each win with probability 1 / m. The budget is m^2.

    ## Action
    `v` buys the next slot of medium v. The last action stops.

    ## Observation
    `bought` (slots by medium), `won` (by customer) and `remaining`.

    ## Reward
    1 when a customer is newly won.

    ## End
    On stop, or when no slot fits in what is left. A soft budget allows twice `budget`.

    ## Options
    - `n_media`: m.
    - `budget_mode`: `hard` or `soft`.

    ## Source
    Remark 3 of Hatano, Fukunaga and Kawarabayashi, *Adaptive Budget Allocation for Maximizing Influence of
    Advertisements*.
    """

    build = staticmethod(adaptivity_gap)
