"""Problems as users write them: no kernels, and only the methods that they must give."""

import numpy as np

import submodgym
from submodgym.problems.derived import log_states


class Ladder(submodgym.LatticeProblem):
    """Each slot of an element wins its prize with a chance of its own, and a prize is won once."""

    broken_premise = None

    def __init__(self, seed, n=3, slots=3, budget=4):
        rng = np.random.default_rng(seed)
        super().__init__(range(n), slots, budget, costs=rng.choice([0.5, 1, 2], (n, slots)))
        self.chances, self.prizes = rng.uniform(0.05, 0.95, (n, slots)), rng.uniform(1, 3, n)

    def start(self):
        return LadderState(self)


@log_states.register(Ladder)
def ladder_log_states(problem):
    return problem.family.log_states(problem) + len(problem.labels)


class LadderState(submodgym.LatticeState):
    won = frozenset()

    def outcomes(self, action):
        chance = self.problem.chances[action, self.levels[action]]
        return [(1.0, 0)] if action in self.won else [(chance, 1), (1 - chance, 0)]

    def reveal(self, action, outcome):
        self.won |= {action} if outcome else set()
        return outcome * self.problem.prizes[action]


class Roots(submodgym.ItemProblem):
    """The square root of the summed levels, by group."""

    broken_premise = None

    def __init__(self, seed, n=8, n_levels=2, budget=9):
        rng = np.random.default_rng(seed)
        costs = np.sort(rng.integers(1, 6, (n, n_levels)), axis=1)
        super().__init__(range(n), rng.dirichlet(np.ones(n_levels), n), costs, budget)
        self.worth = rng.random((3, n)) ** 3

    def objective(self, levels):
        return float(np.sqrt(self.worth @ levels).sum())
