"""The Recommendation environment."""

from typing import Any, ClassVar

from ..base import SubmodularEnv
from .reader import recommendation


class RecommendationEnv(SubmodularEnv):
    """Recommend items that cover a reader's topics, and learn how well each one was received.

    ## Description
    An item at level j of B covers the share j / B of its topic mix. The objective is the preference-weighted
    chance that each topic is covered. A better-received item also costs more.

    ## Action
    `i` picks item i. The last action stops.

    ## Observation
    `levels` (by item, 0 until picked), `uncovered` (the weight left, by topic) and `remaining`.

    ## Reward
    The topic weight newly covered.

    ## End
    On stop, or when no item's worst cost fits in what is left, so the budget is never passed.

    ## Options
    - `topics`: a table of shares by item and topic. A first column of names gives the labels.
    - `n_items`, `n_topics`, `concentration`: the generated table, 100 by 15, with Dirichlet(0.05) rows.
    - `preference`: a weight per topic. `generated` is Dirichlet with the same concentration.
    - `n_levels`, `level_probs`: by level or by (item, level). `generated` is 3 levels, with Dirichlet(1) probabilities.
    - `costs`: a number, or an array by item or by (item, level). `generated` is `budget` times the item's own
      share of the total preference, rounded up to at least 1.
    - `budget`: what may be spent (100).
    - `ratings`: a table of reader, item and rating. An episode is then one [real reader](../../how-to/readers.md).
      `topics` may then list each item's topics by name, and `n_items` keeps the most rated (1,000).
    - `cutoffs`: with `ratings`, the ratings above which the responses 1, 2 and so on begin. Of five stars, 2, 3 and 4.
    - `held_out`: with `ratings`, the share of the readers who are played, and whom the model does not know. It is a
      half, or 0 in `plan` and `advise`.

    With `topics` and no `ratings`, what you leave out is neutral: equal preference, one level, and a cost of 1.
    Numbers by element may also be a table, a dictionary or a Series, and are then matched by label.
    It also takes the [options that all environments take](../environments.md#options-that-all-take).

    ## Source
    Fukunaga, Konishi, Fujita and Kawarabayashi, *Stochastic Submodular Maximization with Performance-Dependent Item
    Costs*.
    """

    build = staticmethod(recommendation)
    # A plan or advice is for a new reader, so the model may know all the others.
    planning_defaults: ClassVar[dict[str, Any]] = {"held_out": 0}
