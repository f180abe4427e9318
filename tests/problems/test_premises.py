"""A user's problem is checked for all that a guarantee or a bound assumes."""

import numpy as np
import pytest

import submodgym
from submodgym import InputError, check_premises, compare, exact_optimum


class Calls(submodgym.LatticeProblem):
    broken_premise = None

    def __init__(self, outcomes, reveal, n=3):
        super().__init__(range(n), slots=1, budget=2)
        self.chances, self.worth = outcomes, reveal

    def start(self):
        return Called(self)


class Called(submodgym.LatticeState):
    def outcomes(self, client):
        return self.problem.chances

    def reveal(self, client, outcome):
        return self.problem.worth(self, client, outcome)


class Table(submodgym.ItemProblem):
    broken_premise = None

    def __init__(self, n, worth, budget):
        super().__init__(range(n), level_probs=[0.5, 0.5], costs=1, budget=budget)
        self.worth = worth

    def objective(self, levels):
        return float(self.worth(levels))


FAIR = [(0.5, 0), (0.5, 1)]


def paid(state, client, outcome):
    return outcome


def falling(levels):
    return np.array([0, 10, 2])[levels].sum()


def test_a_sound_problem_passes():
    assert check_premises(Calls(FAIR, paid)) is None and exact_optimum(Calls(FAIR, paid)) == 1
    assert check_premises(Table(3, lambda levels: np.sqrt(levels.sum()), 2)) is None


@pytest.mark.parametrize(
    "outcomes", [[(0.5, 0), (0.4, 1)], [(0.6, 0), (0.6, 1)], [(1.5, 0), (-0.5, 1)], [(np.nan, 1)], []]
)
@pytest.mark.parametrize("use", [check_premises, exact_optimum, compare])
def test_outcomes_that_are_no_distribution_are_refused(outcomes, use):
    with pytest.raises(InputError, match="probabilit"):
        use(Calls(outcomes, paid))


@pytest.mark.parametrize(
    ("problem", "premise"),
    [
        (Table(1, falling, 1), "monotone in the levels"),
        (Table(20, falling, 20), "monotone in the levels"),
        (Table(30, lambda levels: levels.sum() ** 2, 4), "lattice-submodular"),
        (Calls(FAIR, lambda state, client, outcome: outcome - 0.75 * client), "adaptive monotone"),
        (Calls(FAIR, lambda state, client, outcome: outcome * (1 + state.levels.sum())), "adaptive submodular"),
        (
            Calls(FAIR, lambda state, client, outcome: (1 + client) / (1 + state.levels.sum())),
            "independent of the order",
        ),
        (Calls(FAIR, lambda *_, rng=np.random.default_rng(0): rng.random()), "repeatable"),  # noqa: B008
    ],
)
def test_a_broken_premise_is_found_and_voids_the_guarantees(problem, premise):
    assert check_premises(problem).premise.startswith(premise)
    provable = "crs" if isinstance(problem, Table) else "insensitive-greedy"
    with pytest.warns(UserWarning, match="The problem is not"):
        result = compare(problem, [provable], episodes=4)
    assert {guarantee["ratio"] for guarantee in result[provable]["guarantees"]} == {None}


def test_no_bound_falls_below_the_optimum_of_items_that_lose_by_level():
    with pytest.warns(UserWarning, match="not monotone in the levels"):
        data = compare(Table(20, falling, 20), ["gain-greedy"], episodes=20).to_dict()
    assert data["optimum"]["value"] is None or data["optimum"]["ci95"][1] >= 120


def test_a_large_function_is_not_taken_at_its_word():
    squared = submodgym.FunctionProblem(lambda x: (x > 0).sum() ** 2, 30, 2, budget=5, k_submodular=True, monotone=True)
    with pytest.warns(UserWarning, match="not orthant submodular"):
        data = compare(squared, ["k-greedy"], episodes=2).to_dict()
    assert data["optimum"]["value"] is None or data["optimum"]["value"] >= 25
    assert {guarantee["ratio"] for guarantee in data["agents"][0]["guarantees"]} == {None}
