"""A column is said to be unused only if no option uses it."""

import pandas as pd
import pytest
from helpers import build

import submodgym
from submodgym import Limit

CLINICS = pd.DataFrame(
    {
        "clinic": ["Ash", "Birch", "Cedar"],
        "x": [0.5, 5.5, 9.5],
        "y": [1.5, 7.5, 2.5],
        "flag": [1, 0, 0],
        "beds": [12.5, 7.5, 9.5],
    }
)


@pytest.fixture(autouse=True)
def _clinics(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    CLINICS.to_csv("clinics.csv", index=False)
    CLINICS.to_excel("clinics.xlsx", index=False)


def unused(answer):
    return [sentence for sentence in answer.assumed if "not used" in sentence]


def only_beds(table):
    return [f"The numbers in beds of {table} are not used."]


def test_without_its_option_the_column_is_named():
    assert unused(build("FacilityLocation", sites="clinics.csv", budget=2)) == [
        "The numbers in flag, beds of clinics.csv are not used."
    ]


@pytest.mark.parametrize("option", ["start", "only", "exclude", "groups", "costs", "works"])
@pytest.mark.parametrize("table", ["clinics.csv", "clinics.xlsx"])
def test_an_environments_option_uses_its_column(option, table):
    column = submodgym.DataFile(table, column="flag")
    assert unused(build("FacilityLocation", sites=table, radius=3, budget=2, **{option: column})) == only_beds(table)


@pytest.mark.parametrize(
    ("ask", "option"),
    [
        *((submodgym.plan, option) for option in ("start", "include", "exclude", "given")),
        *((submodgym.advise, option) for option in ("start", "include", "exclude")),
    ],
)
def test_a_choice_uses_its_column_even_on_a_problem_that_was_built_before(ask, option):
    options = {"sites": "clinics.csv", "radius": 3, "budget": 2}
    choice = {option: "clinics.csv::flag"}
    if option in ("include", "given"):  # A plan's table may have no spare column of numbers.
        choice = {option: "clinics.csv::count=flag,unused=x,y,beds"}
    assert unused(ask("FacilityLocation", **options, **choice)) == only_beds("clinics.csv")
    assert unused(ask(build("FacilityLocation", **options), **choice)) == only_beds("clinics.csv")


@pytest.mark.parametrize("option", ["start", "only", "exclude", "include", "given", "groups", "costs"])
def test_a_series_uses_its_column_of_the_frame(option):
    frame = CLINICS.set_index("clinic")
    column = frame["flag"].astype(bool) if option in ("start", "only", "exclude") else frame["flag"]
    result = submodgym.plan("FacilityLocation", sites=frame, radius=3, budget=2, **{option: column})
    assert unused(result) == only_beds("sites")


def test_a_table_of_limits_uses_its_columns():
    limits = submodgym.DataFile("clinics.csv", roles={"name": "clinic", "max": "flag", "unused": ["x", "y", "beds"]})
    assert unused(build("FacilityLocation", sites="clinics.csv", budget=2, limits=limits)) == only_beds("clinics.csv")


def test_a_limits_measure_uses_its_column():
    options = {"sites": "clinics.csv", "costs": "clinics.csv::flag", "budget": 2}
    assert not unused(build("FacilityLocation", **options, limits=[Limit("all", at_most=20, measure="beds")]))


def test_whole_numbers_that_turn_out_to_be_the_labels_are_used():
    pd.DataFrame({"cost": [3, 4], "station": [20, 10], "floor": [7, 8]}).to_csv("prices.csv", index=False)
    problem = build("BudgetAllocation", graph=[(10, "Ann", 0.5), (20, "Bob", 0.5)], costs="prices.csv::cost", budget=9)
    assert problem.rules.costs[:, 0].tolist() == [4, 3]
    assert unused(problem) == ["The numbers in floor of prices.csv are not used."]


def test_a_shortlist_does_not_disown_the_prices_of_a_problem_that_was_built_before():
    pd.DataFrame({"medium": ["TV", "Web"], "cost": [3, 4]}).to_csv("prices.csv", index=False)
    options = {"graph": [("TV", "Ann", 0.5), ("Web", "Bob", 0.5)], "budget": 9}
    assert not unused(submodgym.plan(build("BudgetAllocation", **options, costs="prices.csv"), only="prices.csv"))
    assert unused(submodgym.plan("BudgetAllocation", **options, only="prices.csv"))


def test_the_column_that_puts_sites_on_the_roads_is_used():
    CLINICS[["clinic", "beds"]].assign(junction=[30, 10, 20]).to_csv("clinics.csv", index=False)
    pd.DataFrame({"from": [10, 20], "to": [20, 30], "length": [1.5, 2.5]}).to_csv("roads.csv", index=False)
    assert unused(build("FacilityLocation", sites="clinics.csv", roads="roads.csv", budget=1)) == only_beds(
        "clinics.csv"
    )


def test_a_history_uses_its_columns():
    pd.DataFrame({"buy": ["TV", "Web"], "cost": [3, 4], "seen": [17, 25]}).to_csv("log.csv", index=False)
    options = {"graph": [("TV", 17, 0.5), ("Web", 25, 0.5)], "costs": "log.csv", "budget": 9}
    assert unused(submodgym.advise("BudgetAllocation", **options))
    assert not unused(submodgym.advise("BudgetAllocation", "log.csv", **options))
