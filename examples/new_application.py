"""A new application: each sales call may close a deal, and a client who has signed is worth no more calls."""

import numpy as np

import submodgym


class SalesCalls(submodgym.LatticeProblem):
    """The instance: what each client's deal is worth, and the chance that a first, second, ... call closes it."""

    unit = "revenue"
    broken_premise = None  # Our word that it is adaptive monotone and submodular. It is checked below.

    def __init__(self, deals, chances, budget):
        super().__init__([f"client {i}" for i in range(len(deals))], slots=len(chances), budget=budget)
        self.deals = deals
        self.chances = chances

    def start(self):
        """Return the state before any call."""
        return Pipeline(self)


class Pipeline(submodgym.LatticeState):
    """The state of an episode: who has signed. Its base class counts each client's calls in `levels`."""

    def __init__(self, problem):
        super().__init__(problem)
        self.signed = np.zeros(len(problem.deals), np.int8)

    def outcomes(self, client):
        """List what the next call to this client can bring, with the probabilities."""
        chance = 0 if self.signed[client] else self.problem.chances[self.levels[client]]
        return [(chance, "signs"), (1 - chance, "declines")]

    def reveal(self, client, outcome):
        """Record a call's outcome, and return the revenue."""
        if outcome == "declines":
            return 0.0
        self.signed[client] = 1
        return self.problem.deals[client]

    def revealed(self):
        """Show agents who has signed, in an array whose highest entry is 1."""
        return {"signed": (self.signed, 1)}


def sales_calls(rng, *, n_clients=3, chances=(0.2, 0.6), budget=4):
    """Call clients until they sign."""
    return SalesCalls(rng.uniform(1, 5, n_clients), chances, budget)


submodgym.register_application("SalesCalls", sales_calls)

if __name__ == "__main__":
    print("Counterexample to the premises:", submodgym.check_premises(sales_calls(np.random.default_rng(0))))
    print(submodgym.compare("SalesCalls", episodes=100))
