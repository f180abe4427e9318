"""The StochasticKnapsack environment."""

from ..base import SubmodularEnv
from .reader import stochastic_knapsack


class StochasticKnapsackEnv(SubmodularEnv):
    """Pack items whose value and size are revealed together.

    ## Description
    The objective is the sum of the picked items' values at their levels. A generated item has a size from 2 to
    50, costs that are uniform below it and rounded up, and a value per cost from 0.5 to 1.5.

    ## Action
    `i` picks item i. The last action stops.

    ## Observation
    `levels` (by item, 0 until picked) and `remaining`.

    ## Reward
    The item's value at its level.

    ## End
    On stop, or when no item's worst cost fits in what is left, so the budget is never passed.

    ## Options
    - `values`, `costs`: a number, or an array by item or by (item, level). Neither may fall as the level rises.
    - `n_levels`, `level_probs`: by level or by (item, level). `generated` is 3 levels, with Dirichlet(1) probabilities.
    - `n_items`: 100, unless an array implies it.
    - `budget`: what may be spent (100).
    - `preset`: `greedy-trap` has an item of cost 1 and value 2, and one whose cost and value are the whole
      budget. Both of the paper's greedy baselines get the ratio 2 / `budget` on it, and `crs` keeps its own.

    With your own items, what you leave out is neutral, unless you give it as `generated`: one level, and a cost of 1.
    One table may hold both the values and the costs.
    Numbers by element may also be a table, a dictionary or a Series, and are then matched by label.
    It also takes the [options that all environments take](../environments.md#options-that-all-take).

    ## Source
    Fukunaga, Konishi, Fujita and Kawarabayashi, *Stochastic Submodular Maximization with Performance-Dependent Item
    Costs*. The linear case is due to Gupta et al.
    """

    build = staticmethod(stochastic_knapsack)
