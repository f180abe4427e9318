"""`lookahead`, against the same rule in plain loops, and on instances whose best choice is plain to see."""

import itertools

import gymnasium as gym
import numpy as np
import pytest
from helpers import ROOT, build

import submodgym
from submodgym import InputError, Limit, ShortlistWrapper, World, make_agent
from submodgym.envs.registry import env_class
from submodgym.evaluation.episodes import Job, play_episodes
from submodgym.evaluation.rules import WrapperRules
from submodgym.evaluation.suite.instances import TestInstances

TOWNS = {"sites": ROOT / "examples" / "data" / "towns.csv", "radius": 9, "start": "Ashford"}


def choice(state, agent="lookahead"):
    return next(make_agent(agent).play(state, np.random.default_rng(0)), None)


def apart(worth, **options):
    """Each site covers one place of its own."""
    return build("FacilityLocation", distances=9 - 9 * np.eye(len(worth)), radius=1, worth=worth, start=0, **options)


def plain_scores(state, neighbours, works):
    gains = state.gains()
    linked = {0}.union(*(neighbours[site] for site in np.flatnonzero(state.open)))
    tries = round(state.remaining)

    def onward(site, raises):
        return works[site] * max((value(other, raises) for other in neighbours[site] - linked), default=0)

    def value(site, raises):
        if raises == 0:
            return gains[site]
        return max(value(site, raises - 1), 0.7 * (0.5 * gains[site] + onward(site, raises - 1)))

    untried = [site for site in linked if state.levels[site] == 0]
    return {site: gains[site] + (onward(site, min(2, tries - 2)) if tries > 1 else 0) for site in untried}


@pytest.mark.parametrize("seed", range(6))
def test_under_links_it_takes_the_site_with_the_best_plain_score(seed):
    rng = np.random.default_rng(seed)
    points = rng.random((40, 2))
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    neighbours = [set(np.flatnonzero(row < 0.3)) - {site} for site, row in enumerate(distances)]
    links = [(site, int(other)) for site in range(40) for other in neighbours[site]]
    works = rng.uniform(0.4, 1, 40)
    options = {"radius": 0.15, "worth": rng.lognormal(0, 1.5, 40), "works": works, "budget": 8}
    state = build("FacilityLocation", distances=distances, links=links, start=0, **options).start()
    for action in make_agent("lookahead").play(state, rng):
        scores = plain_scores(state, neighbours, works)
        assert scores[action] == pytest.approx(max(scores.values()))
        state.play(action, World(seed))
    assert state.spent > 1


FORK = {"worth": [1, 5, 1, 50], "links": [(0, 1), (0, 2), (2, 3)]}  # Site 2 gains little, and leads to the rich 3.


@pytest.mark.parametrize(
    ("options", "best"),
    [
        ({"budget": 2}, 2),
        ({"budget": 1}, 1),
        ({"budget": 2, "exclude": [3]}, 1),
        ({"budget": 2, "limits": [Limit([3], 0, measure="count")]}, 1),
        ({"budget": 4, "costs": [0, 1, 1, 4]}, 1),
        ({"budget": 5, "costs": [0, 1, 1, 4]}, 2),
        ({"budget": 2, "costs": [0, 0, 1, 1]}, 1),
    ],
)
def test_it_heads_for_a_rich_site_only_if_that_can_be_bought(options, best):
    assert choice(apart(**FORK, **options).start()) == best


def test_under_travel_it_begins_the_best_tour_where_greedy_takes_the_nearest_site():
    """The budget pays for the near site 1, or for the three far ones."""
    positions = [0, -1, 4, 4.5, 5]
    ways = [(a, b, abs(positions[a] - positions[b])) for a, b in itertools.combinations(range(5), 2)]
    problem = apart([1, 2, 3, 3, 3], travel=ways, costs=[0, 1, 1, 1, 1], budget=13)
    result = submodgym.compare(problem, ["lookahead", "density-greedy", "optimal"], episodes=2)
    assert result["lookahead"]["mean"] == result["optimal"]["mean"] == 10 > result["density-greedy"]["mean"]


@pytest.mark.parametrize("route", [{"links": 15}, {"travel": 2}, {"links": 15, "travel": 2}])
def test_it_keeps_to_a_users_prices_and_limits(route):
    problem = build("FacilityLocation", **TOWNS, **route, budget=600, limits=[Limit("all", 4, measure="count")])
    state = problem.start()
    bought = []
    for action in make_agent("lookahead").play(state, np.random.default_rng(0)):
        bought.append(action)
        state.play(action, World(0))
    assert bought and all(constraint.feasible([0, *bought]) for constraint in problem.constraints[1:])
    assert state.spent <= 600 and not (state.gains() * state.affordable()).any()


@pytest.mark.parametrize("name", ["FacilityLocation", "BudgetAllocation"])
def test_it_objects_without_links_or_travel(name):
    with pytest.raises(InputError, match="links or travel"):
        make_agent("lookahead").check(build(name))


@pytest.mark.parametrize("task", ["TownNetwork", "TownTour"])
def test_row_0_of_the_shortlist_is_the_choice_of_the_tasks_rule(task):
    env = ShortlistWrapper(gym.make(f"submodgym/{task}-v0"))
    for seed in range(3):
        observation, _ = env.reset(seed=seed)
        while len(env.purchases) and env.unwrapped.state.gains()[env.purchases].any():
            assert env.purchases[0] == choice(env.unwrapped.state, env_class(task).rule)
            assert (np.diff(observation["candidates"][: len(env.purchases), 2]) <= 0).all()
            observation, *_ = env.step(0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("task", "rule", "lead"), [("TownNetwork", "lookahead", 0.153), ("TownTour", "lookahead:density=1", 0.094)]
)
def test_its_lead_on_the_test_countries_is_that_of_an_independent_prototype(task, rule, lead):
    """These are the benchmark's episodes, without its slow planner and bounds."""
    kind = env_class(task)
    job = Job(TestInstances(kind, "small"), [make_agent(rule), make_agent(kind.baseline)], 0, WrapperRules(kind()))
    ours, baseline = (sum(play_episodes(job, which, 0, kind.sizes["small"].episodes).values) for which in range(2))
    assert ours / baseline - 1 == pytest.approx(lead, abs=0.005)
