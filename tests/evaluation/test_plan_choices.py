"""What is proven of a plan is claimed only among the plans that the user's choices leave."""

import numpy as np
import pandas as pd
import pytest
from helpers import build

import submodgym
from submodgym import Limit, plan

# On a line, with a radius of 1, each site covers only its own people. The best two are 0 and 1, with 90.
SITES = pd.DataFrame({"x": [1000.5, 1010.5, 1020.5, 1030.5], "y": 500.5, "population": [50, 40, 20, 10]})
TOWNS = {"sites": SITES, "radius": 1, "budget": 2}


class NotFirst(submodgym.Constraint):
    def allowed(self, state):
        return np.arange(4) > 0

    def feasible(self, purchases):
        return 0 not in purchases


# Each with the value of the best plan that keeps to it.
CHOICES = {
    "only": ({"only": [1, 2, 3]}, 60),
    "exclude": ({"exclude": [0]}, 60),
    "exclude a label that is 0": ({"exclude": 0}, 60),
    "exclude a series": ({"exclude": pd.Series([True, False, False, False], index=list("0123"))}, 60),
    "include": ({"include": [3]}, 60),
    "include an array": ({"include": np.array([2, 3])}, 30),
    "start": ({"start": [3]}, 100),  # Three other sites would cover 110.
    "limits": ({"limits": [Limit([0, 1], at_most=1)]}, 70),
    "links": ({"start": [3], "links": 11}, 70),
    "travel": ({"start": [3], "travel": 0.04}, 30),
    "constraints": ({"constraints": [NotFirst()]}, 60),
}


def said(result, tmp_path):
    """What the terminal and the report say, each on one line."""
    result.save_report(tmp_path / "plan.html")
    return " ".join(str(result).split()), (tmp_path / "plan.html").read_text()


@pytest.mark.parametrize(("choice", "value"), CHOICES.values(), ids=CHOICES)
def test_the_best_plan_is_the_best_with_the_choices(choice, value):
    result = plan("FacilityLocation", **TOWNS, **choice)
    assert result["value"] == pytest.approx(value)
    assert result["choices_fixed"]
    assert "No plan with your choices is better" in str(result)


@pytest.mark.parametrize("choice", [{}, {"exclude": []}, {"only": [0, 1, 2, 3]}, {"groups": {0: "a", 1: "b"}}])
def test_what_rules_out_no_plan_is_no_choice(choice):
    result = plan("FacilityLocation", **TOWNS, **choice)
    assert result["value"] == pytest.approx(90)
    assert "No plan is better" in str(result)


def test_a_problems_own_exclusion_counts_in_the_terminal_and_the_report(tmp_path):
    for text in said(plan(build("FacilityLocation", **TOWNS, exclude=[0])), tmp_path):
        assert "No plan with your choices is better" in text


def test_a_location_that_left_the_instance_counts():
    readings = np.random.default_rng(0).normal(size=(30, 3))
    readings[:, 0] = np.nan
    assert plan("SensorPlacement", readings=readings, budget=1, exclude=[0])["choices_fixed"]


@pytest.mark.parametrize("choice", [{"only": [1, 2, 3]}, {"exclude": [0]}])
def test_a_targets_least_spend_and_its_refusal_hold_only_with_the_choices(choice, tmp_path):
    free = plan("FacilityLocation", **TOWNS, target=50)
    assert free["spend"] == 1 and "No plan reaches the target for less." in str(free)
    chosen = plan("FacilityLocation", **TOWNS, **choice, target=50)
    assert chosen["spend"] == 2
    for text in said(chosen, tmp_path):
        assert "No plan with your choices reaches the target for less." in text
    with pytest.raises(submodgym.InputError, match="90 is out of reach with your choices"):
        plan("FacilityLocation", **TOWNS, **choice, target=90)
