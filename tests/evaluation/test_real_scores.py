"""The real suite's figures: leads over the rule, bounds against exact optima, certificates, and what is kept."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from helpers import SAMPLES, real
from test_route_bound import best_policy, random_problem

from submodgym import Scores, World, benchmark
from submodgym.envs.active_search.neighbours import NeighbourGraph
from submodgym.envs.active_search.problem import ActiveSearch, Labels
from submodgym.envs.registry import REAL_TASKS, env_class
from submodgym.evaluation.bounds import routes
from submodgym.evaluation.bounds.base import trivial_bound_of
from submodgym.evaluation.statistics import lower_limit
from submodgym.evaluation.suite import ceilings, instances, keeping, run
from submodgym.evaluation.suite.ceilings import certified_share, least_bound
from submodgym.problems.geometry import Locations

TASK = "TownNetwork"
RECORDS = {"CitationSearch": "citeseer", "FilmRecommendation": "movielens"}  # The tasks with real outcomes.
pytestmark = pytest.mark.filterwarnings("ignore:With fewer than")


def like_the_towns(rng, count):
    bounds = rng.beta(4, 3, count)
    return bounds * rng.uniform(0.6, 1.1, count), bounds


def rarely_all_is_lost(rng, count):
    """Most samples miss the episodes that have the highest bound and earn nothing."""
    is_lost = rng.random(count) < 0.04
    return np.where(is_lost, 0, 0.05), np.where(is_lost, 1, 0.05)


def rarely_all_is_won(rng, count):
    return 3.0 * (rng.random(count) < 0.1), np.full(count, 0.5)


def misses(draw, truth, count, top):
    """Return in how many of 400 samples the certificate is above the true share. `top` is a function of the bounds."""
    rng = np.random.default_rng(0)
    samples = (draw(rng, count) for _ in range(400))
    return sum(certified_share(values, bounds, top(bounds)) > truth for values, bounds in samples)


@pytest.mark.parametrize("count", [30, 150])
@pytest.mark.parametrize(
    ("draw", "truth"), [(like_the_towns, 0.85), (rarely_all_is_lost, 0.048 / 0.088), (rarely_all_is_won, 0.6)]
)
def test_a_certificate_is_too_high_in_5_percent_of_samples_at_most(draw, truth, count):
    assert misses(draw, truth, count, lambda bounds: 1) <= 20


def test_the_simulation_exposes_a_top_that_is_read_from_the_sample():
    assert misses(rarely_all_is_lost, 0.048 / 0.088, 30, np.max) > 60


def test_pairing_certifies_more_than_two_separate_limits():
    values, bounds = like_the_towns(np.random.default_rng(0), 250)
    separate = lower_limit(values) / (1 - lower_limit(1 - bounds))
    assert separate + 0.04 < certified_share(values, bounds, 1) < values.mean() / bounds.mean()


def test_equal_episodes_are_certified_as_the_betting_limit_has_them():
    assert certified_share([2] * 50, [4] * 50, 4) == pytest.approx(lower_limit([0.5] * 50, 0.05), abs=1e-5)
    assert certified_share([0, 0], [1, 1], 1) == 0


@pytest.mark.parametrize(
    ("values", "bounds", "top"),
    [([-1, 1], [1, 1], 1), ([1, 1], [1, 2], 1), ([0, 0], [0, 0], 1), ([1, 1], [1, 1], np.inf)],
)
def test_nothing_is_certified_where_a_premise_fails(values, bounds, top):
    assert certified_share(values, bounds, top) is None


@pytest.mark.parametrize("work", [1, ceilings.ROUTE_WORK])
@pytest.mark.parametrize("moves", ["links", "travel"])
def test_no_policy_passes_the_bound_however_little_work_it_gets(moves, work, monkeypatch):
    monkeypatch.setattr(ceilings, "ROUTE_WORK", work)
    shares = []
    for seed in range(20):
        _, bound = least_bound(random_problem(seed, "covering", moves, False), World(seed))
        shares.append((best_policy(seed, "covering", moves, False) + 1e-9) / (bound + 1e-9))
    assert max(shares) <= 1 + 1e-9
    assert work == 1 or np.median(shares) > 0.9


@pytest.mark.slow
def test_a_bound_has_the_name_of_the_method_that_gave_it(monkeypatch):
    problem = env_class(TASK).draw(np.random.default_rng(3), 1).problem
    name, bound = least_bound(problem, World(0))
    assert name == "route programme" and bound == pytest.approx(routes.deterministic(problem), rel=0.01)
    monkeypatch.setattr(routes, "route_instance", lambda problem: None)
    name, quick_bound = least_bound(problem, World(0))
    assert name == "facility dual" and bound < quick_bound < 1


@pytest.mark.parametrize("n_targets", [1, 2, 4, 6])
def test_a_searchs_bound_is_the_best_that_any_looks_find(n_targets):
    graph = NeighbourGraph(Locations(np.arange(6.0)[:, None]), 2)
    problem = ActiveSearch(range(6), graph, [0], (0.05, 1), 3)
    world = Labels(np.arange(6) < n_targets)

    def found(looks):
        state = problem.start()
        for look in looks:
            state.play(look, world)
        return state.value

    _, bound = least_bound(problem, world)
    assert bound == max(map(found, itertools.combinations(range(1, 6), 3)))


def with_data(task, monkeypatch):
    """Point a task at its records, and skip the test where they are absent."""
    if task in RECORDS:
        monkeypatch.setenv("SUBMODGYM_DATA", str(Path(real(RECORDS[task])).parent))


@pytest.mark.slow
@pytest.mark.parametrize("size", ["small", "large"])
@pytest.mark.parametrize("task", REAL_TASKS)
def test_a_tasks_test_instances_share_a_trivial_bound(task, size, monkeypatch):
    with_data(task, monkeypatch)
    source = instances.TestInstances(env_class(task), size)
    tops = [trivial_bound_of(source.problem(key)) for key in range(5)]
    assert np.isfinite(tops[0]) and tops == pytest.approx([tops[0]] * 5, rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("name", RECORDS)
def test_no_episode_of_real_records_passes_its_own_bound(name, tmp_path, monkeypatch):
    with_data(name, monkeypatch)
    monkeypatch.setattr(run, "cache_folder", lambda: tmp_path)
    (task,) = benchmark("random", name, episodes=12).tasks
    assert len(set(task.bound_values)) > 1
    for entry in (task.baseline_entry, task.rule_entry, task.planner_entry):
        assert np.all(np.less_equal(entry.values, task.bound_values))
        assert 0 < entry.certified < entry.ratio < 1


@pytest.fixture
def solved(tmp_path, monkeypatch):
    """Make the task quick, with a cache of its own. The list that it returns gains each bound that is found."""
    monkeypatch.setattr(run, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(env_class(TASK), "rule", "random")
    monkeypatch.setattr(env_class(TASK), "planner", "density-greedy")
    found = []

    def quick_bound(problem, world):
        found.append(routes.deterministic(problem, most_work=3e5))
        return "brief", min(found[-1], 1.0)

    monkeypatch.setattr(instances, "least_bound", quick_bound)
    return found


def test_the_figures_are_those_of_the_episodes(solved):
    scores = benchmark({"seeds": ["gain-greedy", "random"], "as the rule": "random"}, TASK, episodes=12)
    (task,) = scores.tasks
    entry = scores.agents[0].tasks[TASK]
    assert (task.rule_agent, task.bound_method) == ("random", "brief")
    assert task.bound == pytest.approx(np.minimum(solved, 1).mean())
    assert task.rule == scores["as the rule"]["tasks"][TASK]["mean"] < task.baseline
    assert entry.over_rule == scores["seeds"]["over_rule"] == pytest.approx((task.baseline / task.rule - 1) / 2)
    assert entry.ratio == pytest.approx((task.baseline + task.rule) / 2 / task.bound)
    assert entry.certified == pytest.approx(certified_share(entry.values, task.bound_values, 1))
    assert 0 < task.rule_entry.certified < entry.certified < task.baseline_entry.certified < task.baseline_entry.ratio
    assert scores["as the rule"]["over_rule_ci95"] == [0, 0]
    assert np.ptp(entry.over_rule_ci95) > 2 * np.ptp(task.baseline_entry.over_rule_ci95)  # The seeds' spread counts.

    row = scores.to_frame().iloc[0]
    assert [row.over_rule, row.certified, row.rule, row.bound] == [
        entry.over_rule,
        entry.certified,
        task.rule,
        task.bound,
    ]
    assert f"{entry.over_rule:+.1%}" in str(scores) and "those models' mean" in str(scores)


def test_an_agent_that_passes_the_bound_gets_a_warning_and_no_certificate(solved, monkeypatch):
    monkeypatch.setattr(instances, "least_bound", lambda problem, world: ("wrong", 0.01))
    with pytest.warns(UserWarning, match="earns clearly more on TownNetwork"):
        scores = benchmark("gain-greedy", TASK, episodes=30)
    assert scores["gain-greedy"]["tasks"][TASK]["certified"] is None


def bounds_of(episodes, **options):
    return benchmark("random", TASK, episodes=episodes, **options).tasks[0].bound_values


def test_each_bound_is_found_once_whatever_the_episodes(solved):
    def interrupt(label, done, total):
        if label == "TownNetwork's bounds":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        bounds_of(4, progress=interrupt)
    assert len(solved) == 1
    first = bounds_of(4)
    longer = bounds_of(6)
    assert bounds_of(3) == first[:3] and longer[:4] == first
    assert longer == np.minimum(solved, 1).tolist()
    assert bounds_of(2, seed=1) != first[:2]


def test_a_kept_run_has_the_figures_of_a_fresh_one(solved):
    def figures(episodes):
        (task,) = benchmark("random", TASK, episodes=episodes).tasks
        return task.baseline, task.rule, task.planner, task.bound, task.kinds, task.rule_entry.certified

    fresh = figures(3)
    figures(5)
    assert figures(3) == fresh


def test_kept_cells_are_checked_once_after_the_source_changes(solved, monkeypatch):
    first = bounds_of(4)
    monkeypatch.setattr(keeping, "_source_digest", lambda: "a harmless change")
    assert bounds_of(4) == bounds_of(4) == first
    assert len(solved) == 4 + keeping.REPLAYED

    monkeypatch.setattr(keeping, "_source_digest", lambda: "another bound")
    monkeypatch.setattr(instances, "least_bound", lambda problem, world: ("trivial", 1.0))
    assert bounds_of(4) == [1] * 4


def test_kept_cells_are_dropped_when_the_data_or_the_rule_changes(solved, monkeypatch):
    first = bounds_of(3)
    monkeypatch.setattr(env_class(TASK), "rule", "gain-greedy")
    (task,) = benchmark("random", TASK, episodes=3).tasks
    assert task.rule == task.baseline and len(solved) == 3

    sample = env_class(TASK).sample
    monkeypatch.setattr(env_class(TASK), "sample", staticmethod(lambda rng, large, test: sample(rng, large, False)))
    assert bounds_of(3) != first


@pytest.mark.parametrize(("name", "has_rules"), [("real-scores-1.json", False), ("certified-scores-1.json", True)])
def test_stored_scores_print_within_100_columns_and_make_a_report(name, has_rules, tmp_path):
    data = json.loads((SAMPLES / name).read_text())
    data["agents"][0]["name"] = "models/a-long-name-of-a-training-run/{task}.safetensors"
    scores = Scores(data)
    assert max(map(len, str(scores).splitlines())) <= 100
    scores.save_report(tmp_path / "scores.html")
    for text in (str(scores), (tmp_path / "scores.html").read_text()):
        assert data["agents"][0]["name"] in text and "Over the baseline" in text
        assert ("Over the rule" in text) == ("Certified" in text) == has_rules
