"""The InfluenceMaximization environment."""

from ..base import SubmodularEnv
from .env import InfluenceEnv
from .reader import influence_maximization


class InfluenceMaximizationEnv(SubmodularEnv):
    """Choose the seeds in a network from which a message spreads furthest.

    ## Description
    This is [Influence](Influence.md) with the field's usual settings. In the independent cascade, a node that is
    reached tries each out-neighbour once, with the arc's weight as its chance. In the linear threshold model, a node is
    reached once the weights from its reached in-neighbours pass its threshold, which is uniform from 0 to 1.

    Under `threshold`, a node that holds out becomes easier to reach, so gains can rise and no adaptive guarantee is
    claimed. The plans' guarantees and all certificates hold.

    ## Action
    `v` seeds candidate v. The last action stops.

    ## Observation
    `bought` (1 for each seed), `held` (1 for each node reached, candidates first) and `remaining`.

    ## Reward
    The number of nodes newly reached, the seed among them, or their summed `worth`.

    ## End
    On stop, or when no seed fits in what is left.

    ## Options
    - `graph`, `directed`, `reverse`: the network. `directed=False` makes every arc run both ways, and `reverse=True`
      turns it round, as a list of who follows whom needs.
    - `budget`: the number of seeds (10), or with `costs` what may be spent.
    - `budget_mode`: whether that is `hard` (the default) or `soft`.
    - `model`: `cascade` or `threshold`, and the first by default. Under `threshold`, the weights into a node must sum
      to 1 at most.
    - `weight`: the edge column or attribute that holds the weights, where there are several, or False to ignore them.
      Weights above 1, such as counts, become shares of all the weight into their node. Without weights, each arc into
      a node has 1 over their number, which is known as the weighted cascade.
    - `success`: one weight for every arc, such as 0.01, in place of the graph's. With `weight`, it multiplies that.
    - `costs`, `worth`: a number, or a table or dictionary by node. Each is 1 unless given.
    - `slots`: 1, or by node 0 for one that cannot be a seed. More are levels, as in Influence.
    - `n_candidates`: how many nodes, by out-degree, can be seeds. All, unless given.
    - `n_nodes`, `degree`: the size of the generated graph, 200 nodes with 3 arcs drawn for each.
    - `samples`: reverse-reachable sets per node, from which gains are estimated. It is about 64 unless given.

    It also takes the [options that all environments take](../environments.md#options-that-all-take).

    ## Source
    Kempe, Kleinberg and Tardos, *Maximizing the Spread of Influence through a Social Network*.
    """

    build = staticmethod(influence_maximization)
    paint = staticmethod(InfluenceEnv.paint)
