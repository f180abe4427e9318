"""A user's own application gets tight bounds and quick searches from `structure()`."""

import itertools

import numpy as np
import pytest
from helpers import best_plan
from own_problems import Roots
from scipy.optimize import linprog
from scipy.sparse import csr_array

import submodgym
from submodgym.problems.knapsack import fractional_knapsack, whole_knapsack


class Leaflets(submodgym.LatticeProblem):
    broken_premise = None

    def __init__(self, chances, budget, stated=None):
        super().__init__(range(len(chances)), 1, budget)
        self.chances, self.stated = chances, chances if stated is None else stated

    def start(self):
        return Street(self)

    def structure(self):
        return submodgym.Coverage(self.stated)


class Street(submodgym.LatticeState):
    read = frozenset()

    def outcomes(self, action):
        row = self.problem.chances[action]
        homes = np.flatnonzero(row).tolist()
        for hits in itertools.product([0, 1], repeat=len(homes)):
            yield np.where(hits, row[homes], 1 - row[homes]).prod(), tuple(itertools.compress(homes, hits))

    def reveal(self, action, outcome):
        before, self.read = len(self.read), self.read | set(outcome)
        return len(self.read) - before


def streets(n, m):
    rng = np.random.default_rng(0)
    return rng.permuted(np.tile(np.arange(m) < 3, (n, 1)), axis=1) * rng.uniform(0.2, 0.9, (n, m))


@pytest.mark.slow
def test_a_declared_coverage_gives_exact_plans_and_tight_certificates():
    small = Leaflets(streets(5, 5), 2)
    result = submodgym.plan(small)
    assert result["exact"] and result["value"] == pytest.approx(best_plan(small))
    large = submodgym.compare(Leaflets(streets(40, 30), 8), ["local-search"], episodes=4)
    assert large["local-search"]["certified_plan"] > 0.95


def test_a_structure_that_the_outcomes_belie_is_refused():
    with pytest.raises(submodgym.InputError, match=r"structure\(\) says"):
        submodgym.plan(Leaflets(streets(5, 5), 2, streets(5, 5) / 2))


@pytest.mark.parametrize("seed", range(10))
def test_the_knapsacks_equal_a_linear_programme_and_brute_force(seed):
    rng = np.random.default_rng(seed)
    values, prices, budget = rng.random((5, 2)), rng.integers(0, 6, (5, 2)) * 1.0, 8
    rows = np.vstack([np.kron(np.eye(5), [1, 1]), prices.ravel()])
    assert fractional_knapsack(values, prices, budget)[0] == pytest.approx(
        -linprog(-values.ravel(), rows, [1] * 5 + [budget]).fun
    )
    picks = [np.eye(3)[list(choice), 1:] for choice in itertools.product(range(3), repeat=5)]
    best = max((values * pick).sum() for pick in picks if (prices * pick).sum() <= budget)
    assert whole_knapsack(values, prices, budget)[0] == pytest.approx(best)


def test_a_declared_coverage_is_drawn_in_the_graph():
    chances = streets(4, 6)
    with pytest.warns(UserWarning, match="neither its objective"):
        env = submodgym.SubmodularEnv(problem=Leaflets(chances, 2), observation="graph")
    graph, _ = env.reset(seed=0)
    columns = env.problem.family.graph
    node = dict(zip(columns.nodes, graph["nodes"].T, strict=True))
    targets = np.flatnonzero(node["target"])
    weights = np.zeros((len(graph["nodes"]),) * 2)
    weights[tuple(graph["edge_index"])] = graph["edges"][:, columns.edges.index("weight")]
    assert weights[:4, targets] * node["chance"][:4, None] == pytest.approx(chances)


DEALS = [50.0, 30.0, 20.0]
SIGNS = 0.3 * np.eye(3)


class SalesCalls(submodgym.LatticeProblem):
    """Each call closes a client's deal with a chance of 0.3. `declare` gives its structure."""

    broken_premise = None

    def __init__(self, declare, slots=3, budget=4, **options):
        super().__init__(["Acme", "Bolt", "Cogs"], slots, budget, **options)
        self.declare = declare

    def start(self):
        return Pipeline(self)

    def structure(self):
        return self.declare()


class Pipeline(submodgym.LatticeState):
    signed = frozenset()

    def outcomes(self, action):
        return [(1.0, False)] if action in self.signed else [(0.3, True), (0.7, False)]

    def reveal(self, action, outcome):
        self.signed |= {action} if outcome else set()
        return outcome * DEALS[action]


ENTRY_POINTS = {
    "plan": submodgym.plan,
    "compare": lambda problem: submodgym.compare(problem, ["local-search"], episodes=2, jobs=1),
    "advise": submodgym.advise,
    "a round": lambda problem: submodgym.advise(problem, next=2),
    "check_premises": submodgym.check_premises,
}


@pytest.mark.parametrize(
    ("chances", "stated", "options"),
    [
        (SIGNS, {}, {}),
        (csr_array(SIGNS), {}, {}),
        (SIGNS, {"slots": 2}, {}),
        (SIGNS, {"slots": 5}, {}),
        (SIGNS, {}, {"slots": [3, 1, 2], "n_levels": 6}),
        (np.dstack([SIGNS] * 3), {}, {}),
    ],
)
def test_a_table_with_two_axes_holds_for_every_slot(chances, stated, options):
    problem = SalesCalls(lambda: submodgym.Coverage(chances, DEALS, **stated), **options)
    plans = [calls for calls in itertools.product(*map(range, problem.slots + 1)) if sum(calls) <= 4]
    best = max((1 - 0.7 ** np.array(calls)) @ DEALS for calls in plans)
    result = submodgym.plan(problem)
    assert result["exact"] and result["value"] == pytest.approx(best)
    assert submodgym.advise(problem, next=4)["gain"] == pytest.approx(best)
    assert submodgym.check_premises(problem) is None


def test_unequal_chances_hold_for_every_slot_and_one_table_serves_any_problem():
    chances = np.array([[0.5, 0.2], [0.1, 0.6]])
    shared = submodgym.Coverage(chances)

    class Drops(Leaflets):
        def __init__(self, slots):
            submodgym.LatticeProblem.__init__(self, range(2), slots, budget=2 * slots)
            self.chances = chances

        def structure(self):
            return shared

    for slots in (3, 2):
        missed = np.prod((1 - chances) ** slots, axis=0)
        assert submodgym.plan(Drops(slots))["value"] == pytest.approx((1 - missed).sum())


@pytest.mark.parametrize("use", ENTRY_POINTS.values(), ids=ENTRY_POINTS)
@pytest.mark.parametrize(
    ("chances", "worth", "message"),
    [
        (SIGNS[:2], DEALS, "2 rows .* 3 elements"),
        (np.vstack([SIGNS, SIGNS]), DEALS, "6 rows .* 3 elements"),
        (np.dstack([SIGNS]), DEALS, "third axis has the length 1: .* 3 slots"),
        (np.dstack([SIGNS] * 4), DEALS, "third axis has the length 4: .* 3 slots"),
        (SIGNS, DEALS[:2], "worth .* 3 targets"),
        (SIGNS, [*DEALS, 10], "worth .* 3 targets"),
        (SIGNS, [50, 30, np.nan], "worth .* 3 targets"),
        (SIGNS[:, :2], DEALS[:2], r"structure\(\) says"),
        (np.hstack([SIGNS, SIGNS]), DEALS * 2, r"structure\(\) says"),
        (0 * SIGNS, DEALS, r"structure\(\) says"),
        (SIGNS[:, :0], None, "no table of probabilities"),
        ([[0.3], [0, 0.3], [0, 0, 0.3]], DEALS, "no table of probabilities"),
    ],
)
def test_a_coverage_that_does_not_fit_its_problem_is_refused(use, chances, worth, message):
    with pytest.raises(submodgym.InputError, match=message):
        use(SalesCalls(lambda: submodgym.Coverage(chances, worth)))


@pytest.mark.parametrize("use", ENTRY_POINTS.values(), ids=ENTRY_POINTS)
def test_a_missing_target_is_found_where_the_budget_buys_no_pair(use):
    with pytest.raises(submodgym.InputError, match=r"structure\(\) says"):
        use(SalesCalls(lambda: submodgym.Coverage(SIGNS[:, :2], DEALS[:2]), budget=1))


@pytest.mark.parametrize("use", ENTRY_POINTS.values(), ids=ENTRY_POINTS)
def test_only_a_lattice_problem_may_be_a_coverage_and_a_bare_table_is_none(use):
    class Items(Roots):
        def structure(self):
            return submodgym.Coverage(SIGNS)

    with pytest.raises(submodgym.InputError, match="only a LatticeProblem"):
        use(Items(0, n=3))
    with pytest.raises(submodgym.InputError, match=r"return a submodgym\.Coverage"):
        use(SalesCalls(lambda: SIGNS))
