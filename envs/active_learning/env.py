"""The ActiveLearning environment."""

from ..base import SubmodularEnv
from .reader import active_learning


class ActiveLearningEnv(SubmodularEnv):
    """Ask for labels in batches, without knowing how many of each batch will come back.

    ## Description
    The rows are standardised and split into a pool and a test half. A logistic regression on a few initial labels
    says how doubtful each pool point is. The pool is sorted by each point's own worth and cut into batches of
    `n_levels`, and a batch's level is how many of its points get labelled. `compare` also reports the test error
    of the classifier retrained on all the labels.

    ## Action
    `i` asks for batch i. The last action stops.

    ## Observation
    `levels` (by batch), `labels` (by pool point: 0 while hidden, then 1 or 2) and `remaining`.

    ## Reward
    The rise in the paper's Fisher-information objective, as a share of its maximum.

    ## End
    On stop, or when no item's worst cost fits in what is left, so the budget is never passed.

    ## Options
    - `data`, `label`: a table with two classes, and its label column: one named label, class, target, y,
      diagnosis or outcome, or else the last. The default is scikit-learn's Wisconsin breast cancer data (WDBC).
    - `n_levels`, `level_probs`: by level or by (batch, level). `generated` is 3 levels, with Dirichlet(1)
      probabilities. With your own data there is otherwise one level.
    - `cost_rule`: `value` charges `budget` times the batch's own objective, and `value-by-level` that times j / B.
      It is `value` on WDBC. With your own data, a batch otherwise costs 1.
    - `cost_scale`, `unit_norm`: a factor on costs (0.1), and whether rows get length 1 (true). The paper's 1 and false
      leave only a few decisions.
    - `n_initial`: the labels known from the start (20), at least 5 of each class.
    - `budget`: what may be spent (100).

    It also takes the [options that all environments take](../environments.md#options-that-all-take).

    ## Source
    Fukunaga, Konishi, Fujita and Kawarabayashi, *Stochastic Submodular Maximization with Performance-Dependent Item
    Costs*.
    """

    build = staticmethod(active_learning)
