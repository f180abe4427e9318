"""The time-indexed programme of Fukunaga et al., with a variable for every item and start time."""

import numpy as np
from scipy import optimize, sparse


class FullProgramme:
    def __init__(self, problem):
        chances, costs, budget = problem.rules.chances, problem.rules.costs, int(problem.budget)
        self.n = len(costs)
        self.items, starts = np.nonzero(np.arange(budget + 1) <= budget - costs[:, -1:])
        times = np.arange(1, budget + 1)
        truncated = np.array([(chances * np.minimum(costs, t)).sum(axis=1) for t in times])
        by_time = sparse.csr_array(truncated[:, self.items] * (starts <= times[:, None]))
        self.rows = sparse.vstack([by_time, sparse.csr_array(self.items == np.arange(self.n)[:, None], dtype=float)])
        self.limits = np.append(2 * times, np.ones(self.n))

    def maximise(self, weights):
        if not len(self.items):
            return np.zeros(self.n)
        result = optimize.linprog(-weights[self.items] / weights.max(), self.rows, self.limits)
        return np.bincount(self.items, result.x, self.n)
