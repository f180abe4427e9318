"""What keeps `plan` and `advise` quick on large instances, and their progress."""

import itertools

import numpy as np
import pytest
from helpers import build

import submodgym
from submodgym import Limit
from submodgym.engine.annealing import new_walk
from submodgym.policies.provable_plan import provable_plan
from submodgym.problems.constraints.combined import plan_space

PLACES = np.random.default_rng(0).random((60, 2))


def shares_by_step(command, **options):
    """Run a command, check that its progress never falls, and return what each step showed."""
    calls = []
    command("FacilityLocation", sites=PLACES, progress=lambda *call: calls.append(call), **options)
    shares = [done / total for _, done, total in calls]
    assert shares == sorted(shares) and shares[0] == 0 and shares[-1] < 1
    return {step: {done for name, done, _ in calls if name == step} for step, _, _ in calls}


@pytest.mark.parametrize(
    "options",
    [
        {"budget": 8, "works": 0.8, "radius": 0.2},
        {"budget": 8, "works": 0.8, "radius": 0.2, "limits": [Limit(list(range(30)), 2)]},
        {"target": "60%", "works": 0.8, "radius": 0.2},
    ],
    ids=["annealing", "routes", "target"],
)
def test_the_bar_moves_while_a_plan_is_searched_for(options):
    assert len(shares_by_step(submodgym.plan, effort=0.2, **options)["searching"]) > 3


def test_the_bar_of_advise_moves():
    shown = shares_by_step(submodgym.advise, agent="replan", budget=8, works=0.8, radius=0.2)
    assert len(shown["searching"]) > 3


@pytest.mark.parametrize("works", [1, 0.6, np.tile([1, 0.3, 0, 0.999999], 15)], ids=["sure", "even", "mixed"])
def test_the_search_for_medians_values_each_plan_as_the_formula_does(works):
    plan = build("FacilityLocation", sites=PLACES, works=works, budget=60).start().plan()
    plan.set_level(1, 1)
    objective = plan.objective(plan.levels)
    space = plan_space(build("FacilityLocation", sites=PLACES, budget=60))
    walk = new_walk(space, plan.levels, np.arange(60))
    rng = np.random.default_rng(1)
    levels = plan.levels.astype(int)
    for n_changed in itertools.islice(itertools.cycle([1, 1, 2, 30]), 80):
        levels[rng.choice(np.arange(2, 60), n_changed, replace=False)] ^= 1
        value = objective.steps.start_from(objective.data, space, walk, levels)
        assert value == pytest.approx(plan.value_at(levels), abs=1e-9)


def test_a_long_tour_on_a_circle_goes_round_it():
    angles = np.random.default_rng(0).permutation(200) * 2 * np.pi / 200
    sites = np.column_stack([np.cos(angles), np.sin(angles)])
    options = {"sites": sites, "radius": 1e-3, "costs": 1e-4, "start": 0, "travel": 1.0}
    result = submodgym.plan("FacilityLocation", budget=2 * np.pi + 0.02, effort=0.01, **options)
    assert result.value == 200  # Any other order would cost over 0.03 more.


@pytest.mark.slow
def test_a_tour_that_is_filled_in_several_calls_misses_no_site():
    sites = np.random.default_rng(0).random((2200, 2))
    problem = build("FacilityLocation", sites=sites, radius=1e-9, costs=1e-4, start=0, travel=1.0, budget=100)
    assert sorted(provable_plan(problem.start())) == list(range(1, 2200))


def test_a_cascade_is_searched_only_where_its_bound_leaves_room():
    stars = [(f"hub {hub}", f"{hub} {leaf}") for hub in range(6) for leaf in range(5 + 3 * hub)]
    result = submodgym.plan("InfluenceMaximization", graph=stars, success=0.5, budget=2)
    assert result.method == "greedy" and {row.label for row in result.purchases} == {"hub 4", "hub 5"}

    # Greedy takes the middle, which overlaps both of the better two.
    followers = {"left": range(20), "right": range(20, 40), "middle": range(9, 31)}
    trap = [(hub, f"leaf {leaf}") for hub, leaves in followers.items() for leaf in leaves]
    result = submodgym.plan("InfluenceMaximization", graph=trap, success=0.95, budget=2)
    assert {row.label for row in result.purchases} == {"left", "right"}


def test_a_large_cascade_measures_adapting_only_at_more_effort(monkeypatch):
    options = {"graph": [("a", "b"), ("b", "c"), ("d", "e")], "success": 0.5, "budget": 2}
    entries = len(build("InfluenceMaximization", **options).cascade.rr_sets.samples)
    monkeypatch.setattr("submodgym.evaluation.planning.adapting.MOST_ENTRIES", entries / 1.5)
    assert submodgym.plan("InfluenceMaximization", **options).adapting.gain is None
    assert submodgym.plan("InfluenceMaximization", effort=2, **options).adapting.gain is not None
