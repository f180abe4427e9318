"""Numbers reach the element that they are labelled for, from the column that is named for them."""

import gymnasium as gym
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import CASES, build

import submodgym
from submodgym import DataFile, InputError
from submodgym.envs.reading.labels import find_action
from submodgym.files import read_numbers
from submodgym.problems.constraints.choices import first_gains

REACH = {"graph": CASES / "reach.csv", "weight": "p", "budget": 25_000}
PRICES = {"TV": 9000, "Radio": 100}


def by_label(problem, values):
    return dict(zip(problem.labels, np.asarray(values).tolist(), strict=True))


def prices(costs, **options):
    problem = build("BudgetAllocation", costs=costs, **{**REACH, "slots": 1, **options})
    return by_label(problem, problem.rules.costs[:, 0])


@pytest.mark.parametrize(
    "costs",
    [
        CASES / "costs-other-order.csv",
        PRICES,
        pd.Series(PRICES),
        pd.Series(PRICES).to_frame(),
        pd.DataFrame({"Cost": PRICES}),
        pd.DataFrame({"Cost": [9000, 100], "Channel": ["TV", "Radio"]}),
        pd.DataFrame({"Channel": ["TV", "Radio"], "Cost": [9000, 100]}, index=[7, 3]),
        pd.DataFrame([PRICES]),
        {"TV": "$9,000", "Radio": "$100"},
        {"TV": {"cost": 9000, "cap": 2}, "Radio": {"cost": 100, "cap": 3}},
        list(PRICES.items()),
        [{"Channel": "TV", "Cost": 9000}, {"Channel": "Radio", "Cost": 100}],
        [100, 9000],
        np.array([100, 9000]),
        pd.Series([100, 9000]),
    ],
)
def test_labels_decide_and_bare_numbers_go_by_position(costs):
    assert prices(costs) == PRICES


@pytest.mark.parametrize(
    "text",
    [
        "TV,9000\nRadio,100\n",
        "Cost,Remarks,Channel\n9000,ask again,TV\n100,,Radio\n",
        "Channel,Reach,Cap,Price per slot (EUR)\nTV,5,2,9000\nRadio,6,3,100\n",
        "No,Agency,Channel,Cost\n1,Acme,TV,9000\n2,Best,Radio,100\n",
        ",Channel,Cost\n0,TV,9000\n1,Radio,100\n",
        ",0\nTV,9000\nRadio,100\n",
        "Channel,Audience size,Price change,Amount\nTV,500000,2%,$9000\nRadio,7,1%,$100\n",
        "TV,Radio\n9000,100\n",
        "Zender;Prijs\nTV;€ 9.000,00\nRadio;€ 100,-\n",
        'Rate card 2025,\n,\nChannel,Cost\n,USD\nTV,"$9,000"\nRadio,$100\n',
        "Channel\tCost\nTV\t9 000 kr\nRadio\t100 kr\n",
        "Channel,Cost,Cap\n,$,-\nTV,9000,2\nRadio,\uff11\uff10\uff10\uff0e\uff10,3\n",
        "100\n9000\n",
        "Cost\n100\n9000\n",
        "100,9000\n",
    ],
)
def test_price_tables(text, saved):
    assert prices(saved(text)) == PRICES


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        (CASES / "costs-wrong-name.csv", "'Cinema' is unknown; 'Radio' is missing"),
        ({"TV": 1}, "'Radio' is missing"),
        ({"tv": 1, "Radio": 2}, "'tv' and 'TV' differ only in case or spaces"),
        (pd.Series([1, 2, 3], ["TV", "Radio", "TV"]), "'TV' is repeated"),
        ({"TV": 1, "Radio": np.nan}, "costs, Radio: nan is not a finite"),
        ("Channel,Cost\nTV,9000\nRadio,-5\n", r"line 3, column 2 \(Cost\): -5 is negative"),
        ("Channel,Cost\nTV,$9000\nRadio,€5\n", "use one currency"),
        ("Channel,Net cost,Gross cost\nTV,1,2\nRadio,3,4\n", "Net cost and Gross cost could each be costs"),
        ("Channel,Reach,Rating\nTV,1,2\nRadio,3,4\n", "no column is named for costs"),
        ("Channel,Cost Q1,Cost Q2\nTV,1,2\nRadio,3,4\n", "could each be costs"),
        ("Channel,CPM,Rate\nTV,1,2%\nRadio,3,4%\n", "a percentage is no cost"),
        ("Channel,Cost,Currency\nTV,1,USD\nRadio,3,EUR\n", "several currencies"),
        ("Channel,Cost,Remarks\nTV,9,000\nRadio,3,x\n", "line 2, column 2 .Cost.: the number seems to go on"),
        ("Channel,Cost\nTV,$\nRadio,3\n", "line 2, column 2"),
        ("Channel,Cap\nTV,1\nRadio,3\n", "no column is named for costs"),
    ],
)
def test_what_does_not_match_is_named(costs, message, saved):
    with pytest.raises(InputError, match=message):
        prices(saved(costs) if isinstance(costs, str) else costs)


def test_one_sheet_serves_costs_and_slots_and_the_plan_keeps_to_the_budget():
    options = {**REACH, "costs": CASES / "prices.csv", "slots": CASES / "prices.csv"}
    problem = build("BudgetAllocation", **options)
    assert by_label(problem, problem.slots) == {"Radio": 3, "TV": 2}
    assert by_label(problem, problem.rules.costs[:, :2]) == {"Radio": [1250.5, 1250.5], "TV": [9000, 9000]}
    assert [note.split(":")[0] for note in problem.notes] == ["reach.csv", "prices.csv", "prices.csv"]
    plan = submodgym.advise("BudgetAllocation", agent="nonadaptive-greedy", **options).purchases
    assert sum({"TV": 9000, "Radio": 1250.5}[label] for label, _ in plan) == 21_751.5


def test_levels_follow_their_names(saved):
    table = saved("Channel,Cost 2,Cap,Cost 1\nTV,8,2,9\nRadio,1,2,2\n")
    problem = build("BudgetAllocation", **REACH, costs=table, slots=table)
    assert by_label(problem, problem.rules.costs) == {"Radio": [2, 1], "TV": [9, 8]}


BOOK = {
    "Hidden": [["Channel", "Cost"], ["TV", 1], ["Radio", 1]],
    "Read me": [["Prices of this year"]],
    "Old": [["Channel", "Cost"], ["TV", 1.125], ["Radio", "2,5"]],
    "Prices": [["Channel", "Net", "Gross", "Later"], ["TV", 9000, 9900, "=B2*2"], ["Radio", 100, 110, "=B3*2"]],
}


def test_sheets_and_columns(saved):
    commas = {"decimal": ",", "weight": False}
    book = saved(BOOK, "plan.xlsx")
    assert prices(book, **commas) == {"TV": 1.125, "Radio": 2.5}
    for given in (
        DataFile(book, sheet="Prices", column="Net"),
        DataFile(book, sheet=3, column=2),
        f"{book}::Prices::net",
    ):
        assert prices(given) == prices(given, **commas) == PRICES
    assert prices(f"{book}::Hidden") == {"TV": 1, "Radio": 1}
    assert prices(f"{CASES / 'prices.csv'}::Cap") == {"TV": 2, "Radio": 3}
    for ending, message in [
        ("Prizes", "did you mean 'Prices'"),
        ("Prices::Nett", "did you mean 'Net'"),
        ("Prices::Later", r"line 2, column 4 \(Later\): the formula =B2\*2 has no stored value"),
    ]:
        with pytest.raises(InputError, match=message):
            prices(f"{book}::{ending}")


def test_a_result_names_the_sheet_and_never_replaces_it(saved, cli):
    saved(BOOK, "plan.xlsx")
    line = "compare BudgetAllocation --costs plan.xlsx::Prices::Net --slots 1 --agents random --episodes 2 --graph"
    code, _, errors = cli(line, REACH["graph"], "--json", "r.json")
    assert code == 0 and "costs=Net,label=Channel" in errors
    assert submodgym.Result.load("r.json").to_dict()["options"]["costs"] == "plan.xlsx::Prices::Net"
    assert "is also an input" in cli(line, REACH["graph"], "--csv", "plan.xlsx")[2]


def test_the_knapsack_speaks_of_its_items():
    options = {"values": CASES / "item-values.csv", "costs": CASES / "item-costs.csv", "budget": 2}
    result = submodgym.compare("StochasticKnapsack", ["density-greedy"], episodes=2, **options)["density-greedy"]
    assert result["mean"] == 8 and {entry["label"] for entry in result["bought"]} == {"Stove", "Rope"}


def test_level_probabilities_and_values_by_label(saved):
    chances = saved("item,high,low\nRope,0.1,0.9\nTent,0.75,0.25\n")
    problem = build("StochasticKnapsack", values={"Tent": [4, 8], "Rope": [1, 11]}, costs=1, level_probs=chances)
    assert by_label(problem, first_gains(problem)) == pytest.approx({"Tent": 7, "Rope": 2})
    one_sheet = saved("Item,Value,Weight\nTent,10,3\nRope,3,1\n")
    problem = build("StochasticKnapsack", values=one_sheet, costs=one_sheet)
    assert by_label(problem, first_gains(problem) / problem.mean_costs) == pytest.approx({"Tent": 10 / 3, "Rope": 3})


def test_preference_goes_by_the_topics_header(saved):
    topics = saved("title,sport,news\nA,1,0\nB,0,1\n")
    for liking in (
        {"news": 3, "sport": 1},
        saved("topic,weight\nnews,3\nsport,1\n", "w.csv"),
        saved("news,sport\n3,1\n", "r.csv"),
    ):
        problem = build("Recommendation", topics=topics, preference=liking, n_levels=1, costs={"B": 2, "A": 5})
        assert by_label(problem, np.c_[first_gains(problem), problem.mean_costs]) == {"A": [1, 5], "B": [3, 2]}


def test_success_by_label(saved):
    for success in (
        {"TV": 1, "Radio": 0.5},
        {"TV": [1, 0], "Radio": [0.5, 0]},
        saved("channel,success\nTV,100%\nRadio,50%\n"),
    ):
        problem = build("BudgetAllocation", **REACH, success=success, slots=2)
        assert by_label(problem, first_gains(problem)) == pytest.approx({"Radio": 0.1, "TV": 0.4})
    graph = nx.DiGraph([("a", "b"), ("c", "b"), ("c", "d")])
    chances = {"d": 0, "c": 1, "b": 0, "a": 0}
    problem = build("Influence", graph=graph, slots=1, success=chances, n_candidates=2, costs={"c": 2, "a": 1, "b": 9})
    assert by_label(problem, np.c_[first_gains(problem), problem.rules.costs]) == {"a": [1, 1], "c": [3, 2]}
    problem = build("TopicInfluence", graph=graph, success=chances, n_topics=2, budget={2: 0, 1: 1})
    assert first_gains(problem)[find_action(problem, "c:1")] == 3 and problem.rules.limits.tolist() == [1, 0]


def test_radii_bins_and_whole_number_labels(saved):
    stations = saved("site,x,y\n20,0,0\n10,5,5\n")
    for radii in ({10: [1, 2], 20: [3, 4]}, saved("site,radius 1,radius 2\n10,1,2\n20,3,4\n", "r.csv")):
        problem = build("PowerAllocation", stations=stations, users=9, radii=radii, costs=pd.Series([7, 8], [10, 20]))
        assert by_label(problem, np.c_[problem.radii, problem.rules.costs[:, 0]]) == {"20": [3, 4, 8], "10": [1, 2, 7]}
    readings = saved("step,sensor,heat,damp\n1,a,1,2\n2,a,3,4\n", "s.csv")
    assert build("SensorPlacement", readings=readings, bins={"damp": 5, "heat": 2}).widths.tolist() == [2, 5]


def test_labels_name_elements_that_have_no_names():
    env = gym.make(
        "submodgym/BudgetAllocation-v0", graph=np.eye(2), costs=PRICES, slots={"Radio": 3, "TV": 1}, budget=1e4
    )
    assert by_label(env.unwrapped.problem, env.unwrapped.problem.slots) == {"TV": 1, "Radio": 3}
    numbered = build("BudgetAllocation", graph=np.eye(2), costs={1: 5, 0: 7}, slots=1)
    assert by_label(numbered, numbered.rules.costs[:, 0]) == {0: 7, 1: 5}


def test_look_alikes_are_pointed_out(saved):
    problem = build("BudgetAllocation", graph=saved("medium,customer\nTV,a\ntv,b\n"))
    assert "'TV' and 'tv' differ only in case or spaces" in problem.notes[0]


@pytest.mark.parametrize("gap", ["", "n/a", "#DIV/0!", "#N/A", "-", "TBD"])
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_no_first_row_vanishes(gap, header, kind, saved):
    for option, name, rows, more in [
        ("values", "StochasticKnapsack", [["item", "value"], ["Tent", gap], ["Stove", 5], ["Rope", 3]], {}),
        ("topics", "Recommendation", [["title", "a", "b"], ["x", gap, gap], ["y", 0.5, 1], ["z", 1, 0]], {}),
        (
            "graph",
            "BudgetAllocation",
            [["x", "y", "p"], ["R", "s", gap], ["TV", "f", 0.3], ["TV", "s", 0.2]],
            {"weight": 3},
        ),
    ]:
        rows = rows[not header :]
        text = "".join(",".join(map(str, row)) + "\n" for row in rows)
        with pytest.raises(InputError, match=f"line {1 + header}, column"):
            build(name, **{option: saved(text if kind == "csv" else {"One": rows}, f"f.{kind}")}, **more)


def test_the_cases_with_a_missing_first_value():
    with pytest.raises(InputError, match="line 2"):
        build("StochasticKnapsack", values=CASES / "first-cell-empty.csv")
    with pytest.raises(InputError, match="line 2"):
        build("BudgetAllocation", graph=CASES / "first-edge-missing.csv", weight="p")


def test_ids_win_over_the_numbers_of_the_rows(saved):
    def by_id(costs, first):
        problem = build("BudgetAllocation", graph=[(first + medium, "x") for medium in range(3)], costs=costs, slots=1)
        return problem.rules.costs[:, 0].tolist()

    frame = pd.DataFrame({"id": [2, 0, 1], "Cost": [30, 10, 20]}).sort_values("Cost")
    assert by_id(frame, 0) == by_id(saved(frame.to_csv()), 0) == [10, 20, 30]
    for header in ('"","Channel","Cost"', "No.,Zone,Cost"):
        assert by_id(saved(header + "\n1,3,30\n2,1,10\n3,2,20\n"), 1) == [10, 20, 30]
    for text, message in [
        ("id,Channel,Cost\n1,3,30\n2,1,10\n3,2,20\n", "could each hold"),
        ("3,30\n1,10\n2,20\n", "add a header"),
    ]:
        with pytest.raises(InputError, match=message):
            by_id(saved(text), 1)
    values, costs = saved("Project,Value\n101,50\n102,20\n", "v.csv"), saved("Project,Cost\n102,2\n101,5\n")
    problem = build("StochasticKnapsack", values=values, costs=costs, n_levels=1)
    assert by_label(problem, problem.mean_costs) == {"101": 5, "102": 2}


def test_a_percent_sign_in_the_header(saved):
    for text in ("Channel,Chance (%)\nTV,100\nRadio,50\n", "Channel,Chance\n,%\nTV,100\nRadio,50\n"):
        problem = build("BudgetAllocation", **REACH, success=saved(text), slots=1)
        assert by_label(problem, first_gains(problem)) == pytest.approx({"Radio": 0.1, "TV": 0.4})
    with pytest.raises(InputError, match="percentages or fractions"):
        build("BudgetAllocation", **REACH, success=saved("Channel,Chance (%)\nTV,0.8\nRadio,0.5\n"))


def test_totals_and_units_are_refused(saved):
    for text in ("Tent,5\nMap,2\nAll,7\n", "Total,7\nTent,5\nMap,2\n", "Tent,5\nMap,2\nSubtotal,7\nRope,1\n"):
        with pytest.raises(InputError, match="totals"):
            build("StochasticKnapsack", values=saved("Item,Value\n" + text))
    assert len(build("StochasticKnapsack", values=saved("Item,Value\nTotal,4\nShell,5\nAll,2\n")).labels) == 3
    with pytest.raises(InputError, match="not in metres"):
        build(
            "PowerAllocation",
            users=9,
            stations=saved("site,lat,lon\na,1,1\n"),
            radii=saved("site,Radius (km)\na,1\n", "r.csv"),
        )


@pytest.mark.parametrize("names", ["Gold,Bronze", "Premium,Basic", "L,S"])
def test_tiers_are_levels_from_the_lowest_up(saved, names):
    values = read_numbers("values", saved(f"Item,{names}\nTent,5,2\nRope,4,1\n")).values
    assert values.tolist() == [[2, 5], [1, 4]]
