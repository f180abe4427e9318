"""The assignment family against its test vectors and brute force."""

import collections
import itertools
import math

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from helpers import best_plan, build, endings, exact_value, real, seeds, small_sensors, small_topics, within
from hypothesis import given, settings
from scipy import optimize, stats

import submodgym
from submodgym import FunctionProblem, World, check_k_submodular, exact_optimum, make_agent
from submodgym.policies.size_constrained import sample_size
from submodgym.policies.type_rules import RULES, fits, proven_ratio, step_constant, type_chances
from submodgym.policies.unconstrained import solution_lists
from submodgym.scripts.papers.oshima import expectation, random_function, random_gains


def cover(x):
    return len(set(["", "ab", "c"][x[0]] + ["", "ab", ""][x[1]]))


def tabled(table, budget=None):
    return FunctionProblem(lambda x: table[tuple(x)], table.ndim, len(table) - 1, budget)


def finish(problem, agent, seed=0):
    state = problem.start()
    for action in make_agent(agent).play(state, np.random.default_rng(seed)):
        state.play(action, World(seed))
    return state


def value_of(problem, types):
    state = problem.start()
    for element in np.flatnonzero(types):
        state.apply(int(element * problem.n_levels + types[element] - 1), ())
    return state.value


@pytest.mark.parametrize(
    ("rule", "gains", "weights"),
    [
        ("A", (3, -1, 1), (3, 0, 1)), ("A", (4, 3, 2, 1), (4, 2, 1, 1)), ("B", (3, 2, 1), (9, 4, 1)),
        ("B", (0, 0, 0), (1, 0, 0)), ("C", (100, 1, -1), (100, 1, 0)), ("C", (4, 2, 1), (5, 3, 0)),
        ("C", (4, 3, 3), (4, 3, 3)), ("D", (3, 2, 1, -1), (9, 4, 1, 0)), ("D", (4, 1, 1, 1), (6, 1, 1, 1)),
        ("D", (10, 9, 9, 9), (4, 3, 3, 3)), ("D", (4, 3, 2, 1), (1, 1, 0, 0)), ("D", (10, 10, 10, 1), (1, 1, 1, 0)),
        ("E", (4, 2, 1), (5, 3, 0)), ("E", (4, 3, 2, 1), (5, 4, 0, 0)),
    ],
)  # fmt: skip
def test_rule_vectors(rule, gains, weights):
    assert type_chances(rule, np.array(gains, float)) == pytest.approx(np.array(weights) / sum(weights))


def test_other_vectors():
    for gains, constant in (((4.0, 2, 1), 15 / 26), ((4.0, 3, 2, 1), 5 / 8)):
        assert step_constant(np.array(gains), type_chances("E", np.array(gains))) == pytest.approx(constant)
    assert exact_value(tabled(np.array([1, 101, 2, 0])), "randomized-greedy") == pytest.approx(10102 / 101)
    assert [min(sample_size(101 - j, 11 - j, 10, 0.1), 101 - j) for j in (1, 5, 7)] == [47, 74, 94]
    for budget, types, gains in ((2, [1, 1], 6), ([1, 1], [1, 2], 5)):
        state = finish(FunctionProblem(cover, 2, 2, budget), "k-greedy:lazy=false")
        assert (state.levels.tolist(), state.value, state.evaluations) == (types, 2, gains)
    assert exact_optimum(FunctionProblem(cover, 2, 2, 2)) == 3
    assert exact_value(FunctionProblem(cover, 2, 2), "randomized-greedy:rule=B") == pytest.approx(7 / 3)
    triangle = build("MaxKCut", graph=np.ones((3, 3)))
    assert [value_of(triangle, x) for x in ((1, 0, 0), (1, 1, 0), (1, 2, 3))] == [1, 1, 3]
    success = np.zeros((3, 3, 2))
    success[0, 2, 0] = success[1, 2, 1] = 0.5
    assert value_of(build("TopicInfluence", success=success, feedback=False), (1, 2, 0)) == pytest.approx(11 / 4)


def worst_left_side(gains, chances, monotone):
    """The step inequality's adversary, as a linear programme."""
    k = len(gains)
    pairs = [-np.eye(k)[i] - np.eye(k)[j] for i, j in itertools.combinations(range(k), 2)]
    bounds = [(0 if monotone else None, gain) for gain in gains]
    return max(-optimize.linprog(chances - unit, pairs, np.zeros(len(pairs)), bounds=bounds).fun for unit in np.eye(k))


@given(seeds)
def test_each_rule_meets_its_step_inequality(seed):
    rng, k, monotone = np.random.default_rng(seed), 2 + seed % 5, seed % 3 == 0
    gains = random_gains(rng, k, monotone)
    for rule in (rule for rule in RULES if fits(rule, k)):
        chances, own = type_chances(rule, gains), monotone and rule == "B"
        left = worst_left_side(gains, chances, own)
        assert left <= (1 / proven_ratio(rule, k, own) - 1) * (chances @ gains) + 1e-6
        assert own or max(left, 0) == pytest.approx(step_constant(gains, chances) * (chances @ gains), abs=1e-6)


@pytest.mark.slow
@given(seeds)
def test_unconstrained_ratios_hold_against_brute_force(seed):
    rng, k = np.random.default_rng(seed), 2 + seed % 3
    table = random_function(rng, 3, k, monotone=seed % 2 == 0)
    problem = tabled(table)
    assert problem.not_k_submodular is None
    for name in ["derandomized-greedy", *(f"randomized-greedy:rule={rule}" for rule in RULES if fits(rule, k))]:
        assert exact_value(problem, name) >= make_agent(name).guarantees(problem)[0].ratio * table.max() - 1e-9
    assert exact_value(problem, "randomized-greedy:rule=A") == pytest.approx(expectation(table, "A"))


def test_the_derandomised_list_stays_short():
    for k, problem in ((4, build("MaxKCut", n_nodes=30, n_types=4)), (3, build("SensorPlacement", budget=None))):
        lengths = [len(plans) for plans in solution_lists(problem.start())]
        assert max(lengths) > 1 and all(length <= t * k + 1 for t, length in enumerate(lengths))


@pytest.mark.slow
@settings(max_examples=15)
@given(seeds)
def test_size_constrained_ratios_hold_against_brute_force(seed):
    table = random_function(np.random.default_rng(seed), 3, 2, monotone=True)
    blind = (tabled(table, [2, [1, 1], [2, 1]][seed % 3]), small_sensors(seed), small_topics(seed, feedback=False))
    for problem in (*blind, small_topics(seed)):
        optima = {"adaptive": exact_optimum(problem), "non-adaptive": best_plan(problem)}
        assert problem.informative or optima["adaptive"] == pytest.approx(optima["non-adaptive"])
        for agent in map(make_agent, ["k-greedy", "k-stochastic-greedy:delta=0.9", "density-greedy"]):
            (guarantee,) = agent.guarantees(problem)
            assert (
                guarantee.ratio * optima[guarantee.against] - 1e-9
                <= exact_value(problem, agent)
                <= optima["adaptive"] + 1e-9
            )


def test_sampling_fails_no_more_often_than_delta():
    """Only element 0 is worth anything, so the ratio fails exactly when no sample has it."""
    problem = FunctionProblem(lambda x: float(x[0] == 1), 5, 2, 1)
    failure = sum(chance for chance, state in endings(problem, "k-stochastic-greedy:delta=0.6") if state.value == 0)
    assert 0 < failure <= 0.6


@pytest.mark.parametrize("budget", [25, [9, 2, 7]])
@pytest.mark.parametrize("agent", ["k-greedy", "k-stochastic-greedy"])
@pytest.mark.parametrize(
    ("name", "options"), [("SensorPlacement", {"n_steps": 12}), ("TopicInfluence", {"samples": 3})]
)
def test_lazy_and_plain_pick_the_same_at_zero_gains_too(name, options, agent, budget):
    problem = build(name, budget=budget, **options)
    lazy, plain = (finish(problem, f"{agent}:lazy={lazy}") for lazy in (True, False))
    assert np.array_equal(lazy.levels, plain.levels) and lazy.spent == np.sum(budget)
    assert lazy.evaluations < plain.evaluations
    if agent == "k-greedy" and budget == 25:
        assert plain.evaluations == 3 * (25 * len(problem.labels) - 25 * 24 // 2)


@given(seeds)
def test_entropy_is_the_joint_entropy_and_the_mean_surprise(seed):
    rng = np.random.default_rng(seed)
    readings, types = rng.integers(-2, 2, (rng.integers(1, 40), 4, 2)) * 300, rng.integers(0, 3, 4)
    rows = [tuple(moment[e, t - 1] for e, t in enumerate(types) if t) for moment in readings]
    expected = stats.entropy(list(collections.Counter(rows).values()), base=2)
    assert value_of(build("SensorPlacement", readings=readings, bins=1), types) == pytest.approx(expected)
    problem = build("SensorPlacement", readings=readings, bins=1, feedback=True, budget=None)
    assert exact_value(problem, "density-greedy") <= problem.trivial_bound()[1] + 1e-9
    state = finish(problem, "k-greedy", seed)
    seen = [int(problem.bin_of(e * 2 + t - 1, state.live.readings[e] - 1)) for e, t in enumerate(state.levels)]
    alike = np.all(readings[:, np.arange(4), state.levels - 1] == seen, axis=1)
    assert state.value == pytest.approx(-math.log2(alike.mean()))


@pytest.mark.slow
def test_the_reward_without_feedback_is_the_mean_of_that_with_it():
    blind, seeing = (submodgym.compare("TopicInfluence", ["k-greedy"], episodes=400, feedback=f) for f in (False, True))
    low, high = blind["k-greedy"]["ci95"]
    assert low < high and within(seeing["k-greedy"]["values"], blind["k-greedy"]["mean"], (high - low) / 3.92)


def test_the_intel_lab_data_and_its_own_layout(tmp_path):
    problem = build("SensorPlacement", readings=real("intel-lab.csv.gz"), budget=[18] * 3, ranges="intel-lab")
    assert len(problem.labels) == problem.budget == 52 and problem.widths.tolist() == [2, 5, 100]
    assert "128,377 rows" in problem.notes[0] and "in 3,494 rows" in problem.assumed[0]
    (tmp_path / "data.txt").write_text(
        "2004-02-28 00:59:16.02785 3 1 19.9 37.1 45.1 2.7\n2004-02-28 01:03:16 11 1 122.2 42.0  2.7\n"
        "2004-02-28 01:13:16.5 12 1 23.0\n2004-02-28 01:04:00 11 2 10 10 310 2.6\n2004-02-28 01:05:00 11 \n"
    )
    problem = build("SensorPlacement", readings=tmp_path / "data.txt")
    bins = [[problem.bin_of(kind, code) for code in problem.data.codes.table[kind]] for kind in range(3)]
    assert bins == [[9, 9, 11], [7, 8, 8], [0, 0, 0]] and "1 lines with no mote" in problem.notes[0]


def test_the_check_returns_counterexamples():
    def cut(share):
        return lambda x: float(x[0] != x[1]) if x.all() else share * x.any()

    assert check_k_submodular(cut(0.5), 2, 3) is None
    assert check_k_submodular(cut(0.0), 2, 3).premise == "orthant submodular"
    assert check_k_submodular(cut(0.7), 2, 3).premise == "pairwise monotone"
    assert not make_agent("k-greedy").guarantees(FunctionProblem(cut(0.0), 2, 3))[0].applies
    assert not make_agent("k-greedy").guarantees(FunctionProblem(np.count_nonzero, 40, 2))[0].applies


def test_single_type_is_shown_apart_under_budgets_per_type():
    result = submodgym.compare("SensorPlacement", ["k-greedy", "single-type"], episodes=2, budget=[2, 2, 2])
    row = result["single-type"]
    assert (row["apart"], row["certified"], row["mean_cost"]) == ("infeasible", None, 6) and "Infeasible" in str(result)


@pytest.mark.parametrize("n_types", [2, 3])
def test_a_long_cycle_is_bounded_by_its_total_weight(n_types):
    problem = build("MaxKCut", graph=nx.cycle_graph(16001), n_types=n_types)
    assert problem.trivial_bound() == ("total weight", 16001)


PRICED_FIELD = {"n_locations": 5, "n_kinds": 2, "n_steps": 60, "costs": [0.1, 0.2, 4, 0, 0.25], "budget": 0.3}


def test_prices_decide_the_costs_the_spend_and_the_mask():
    prices = np.array(PRICED_FIELD["costs"])
    problem = build("SensorPlacement", **PRICED_FIELD)
    for order in itertools.permutations(range(5), 3):
        state = problem.start()
        spend = 0.0
        for element in order:
            fits = (state.levels == 0) & (spend + prices <= 0.3 + 1e-12)
            assert state.legal().tolist() == np.repeat(fits, 2).tolist()
            assert state.finished == (not fits.any())
            assert state.costs().tolist() == np.repeat(prices, 2).tolist()
            if fits[element]:
                state.play(2 * element + 1, World(0))
                spend += prices[element]
            assert state.spent == spend


def test_the_papers_policies_refuse_prices_and_no_ratio_is_claimed():
    problem = build("SensorPlacement", **PRICED_FIELD)
    for name in ("k-greedy", "k-stochastic-greedy", "single-type", "randomized-greedy", "derandomized-greedy"):
        assert "does not know of costs" in make_agent(name).objection(problem)
    for name in ("k-greedy", "density-greedy", "gain-greedy", "local-search", "replan"):
        (guarantee,) = make_agent(name).guarantees(problem)
        assert guarantee.ratio is None
        assert "costs" in guarantee.why


def test_a_vector_env_keeps_to_prices():
    envs = gym.make_vec("submodgym/SensorPlacement-v0", num_envs=2, **PRICED_FIELD)
    envs.reset(seed=0)
    observation, *_ = envs.step(np.array([0, 8]))
    assert observation["remaining"][:, 0] == pytest.approx([0.2, 0.05])
    open_locations = [np.flatnonzero(state.legal()[::2]).tolist() for state in envs.states]
    assert open_locations == [[1, 3], [3]]
