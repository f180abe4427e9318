"""The BudgetAllocation environment."""

from ..base import SubmodularEnv
from .reader import budget_allocation


class BudgetAllocationEnv(SubmodularEnv):
    """Buy advertising slots on media, and see which customers each slot wins.

    ## Description
    Each slot of a medium wins each of that medium's customers independently. In the generated graph, medium
    r (from 1) has 0.3 r^-0.7 of the customers, drawn uniformly, and from 20 to 30 slots.

    ## Action
    `v` buys the next slot of medium v. The last action stops.

    ## Observation
    `bought` (slots by medium), `won` (by customer) and `remaining`. With `prior`, also `wins` and `misses` (by medium).

    ## Reward
    The number of customers newly won, or their summed `worth`.

    ## End
    On stop, or when no slot fits in what is left. A soft budget allows twice `budget`.

    ## Options
    - `graph`: media in the first column and customers in the second; or a NetworkX graph, or a matrix.
    - `n_media`, `n_customers`: the size of the generated graph, 100 by 10,000.
    - `reverse`: whether the customers come first, or are a matrix's rows. It is false unless given.
    - `slots`: the cap, as a number or one per medium, in slots or in money. Your own graph has no cap, unless this
      is `generated`. Slots that `budget` could never pay for are dropped.
    - `success`: a number, `normal`, `power`, `weighted-cascade`, or an array by slot, by (medium, slot) or by
      (medium, customer, slot). On the generated graph it is `normal`. On your own it is the edge's weight, or 1.
    - `weight`: the edge column or attribute that multiplies `success`, or False to ignore the graph's weights.
    - `costs`: a number, or an array by medium or by (medium, slot). It is 1 unless given.
    - `budget`, `budget_mode`: what may be spent (100), and whether that is `hard` (the default) or `soft`.
    - `worth`: a number of 0 or more by customer, such as a segment's size. It is 1 unless given.
    - `prior`: in place of `success`, a pair `(a, b)`, or one by medium. The medium's chance is then a hidden Beta(a, b)
      draw, whose mean is a / (a + b), and each slot teaches more of it. It counts as much as a + b earlier tries.
      No adaptive guarantee applies, and `index` is the agent made for it.

    Numbers by element may also be a table, a dictionary or a Series, and are then matched by label.
    It also takes the [options that all environments take](../environments.md#options-that-all-take).

    ## Source
    Hatano, Fukunaga and Kawarabayashi, *Adaptive Budget Allocation for Maximizing Influence of Advertisements*.
    """

    build = staticmethod(budget_allocation)
