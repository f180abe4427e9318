"""On a user's own data, nothing is invented, and what stands in for a missing number is said."""

import contextlib
import pickle

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import CASES, ROOT, build, real

import submodgym
from submodgym import InputError
from submodgym.envs.registry import APPLICATIONS, VARIANTS
from submodgym.problems.constraints.choices import first_gains

BA, IM, KNAPSACK, POWER = "BudgetAllocation", "InfluenceMaximization", "StochasticKnapsack", "PowerAllocation"
EXAMPLES = ROOT / "examples" / "data"


def plan(env, **options):
    with contextlib.chdir(CASES / "own"):
        return submodgym.plan(env, **options)


def bought(result):
    return {row["label"]: row["count"] for row in result["purchases"]}


def both(file, *names):
    return dict.fromkeys(names, file)


RIGHT = [
    (BA, {"graph": "reach.csv", "budget": 1}, {"A": 1}, 0.9),
    (IM, {"graph": "network.csv", "budget": 1}, {"a": 1}, 1.9),
    (BA, {"graph": "reach-uncapped.csv", "weight": "p", "budget": 100}, {"Search": 100}, 1 - 0.99**100),
    (BA, {"graph": "sets.csv", "costs": "set-costs.csv", "header": True, "budget": 40}, {"S3": 1}, 2),
    (KNAPSACK, {**both("items.csv", "values", "costs"), "budget": 10}, {"B": 1, "C": 1}, 14),
    (KNAPSACK, {"values": "items.csv", "budget": 10}, {"B": 1, "C": 1}, 14),
    ("Recommendation", {"topics": "topics.csv", "preference": "preference.csv", "budget": 1}, {"Cup": 1}, 0.6),
    (POWER, {"stations": "sites-far.csv", "users": "users-far.csv", "radii": 10, "budget": 1}, {"A": 1}, 3),
    (POWER, {"stations": "sites.csv", "users": "users-population.csv", "radii": 10, "budget": 1}, {"A": 1}, 5000),
    ("SensorPlacement", {"readings": "fahrenheit.csv", "budget": 1}, {"office": 1}, 2),
    (
        BA,
        {"graph": "reach-uncapped.csv", **both("caps-in-money.csv", "costs", "slots"), "budget": 1000},
        {"Search": 2, "Print": 8},
        2 - 0.99**2 - 0.998**8,
    ),
    (BA, {"graph": "reach.csv", **both("costs-in-thousands.csv", "costs", "slots"), "budget": 5000}, {"B": 1}, 0.02),
    (IM, {"graph": "follows.csv", "header": True, "reverse": True, "budget": 1}, {"star": 1}, 4),
    (BA, {"graph": "survey.csv", "reverse": True, "slots": 1, "budget": 2}, {"TV": 1, "Web": 1}, 5),
    (BA, {"graph": "label-na.csv", "slots": 1, "budget": 1}, {"Radio": 1}, 1.25),
    (IM, {"graph": "weight-attribute.gexf", "weight": "weight", "budget": 1}, {"a": 1}, 1 + 0.3 + 0.06),
    (BA, {"graph": "reach.csv", "weight": False, "budget": 1}, {"B": 1}, 2),
    (BA, {"graph": "reach.csv", "success": 0.5, "budget": 1}, {"B": 1}, 1),
]


@pytest.mark.parametrize(("env", "options", "purchases", "value"), RIGHT)
def test_a_plan_is_about_the_files_alone(env, options, purchases, value):
    result = plan(env, **options)
    low, high = result["ci95"]
    assert bought(result) == purchases and result["value"] == pytest.approx(value, abs=1e-9 + (high - low))
    assert not any("generated" in sentence for sentence in result["assumed"])


@pytest.mark.parametrize(
    ("env", "options", "named"),
    [
        (POWER, {"stations": "sites.csv", "radii": 10}, "users is missing"),
        (POWER, {"users": "users-far.csv", "radii": 10}, "stations is missing"),
        (POWER, {"stations": "sites.csv", "users": "users-far.csv"}, "radii is missing"),
        (BA, {"costs": "set-costs.csv"}, "graph is missing"),
        (IM, {"worth": {"a": 2, "b": 1}}, "graph is missing"),
        ("Recommendation", {"preference": "preference.csv"}, "topics is missing"),
        (KNAPSACK, {"costs": "set-costs.csv"}, "values is missing"),
        (KNAPSACK, {"values": [[1, 2], [1, 3]]}, "give level_probs"),
        ("MaxKCut", {"graph": "mentors.csv"}, "give header"),
        (BA, {"graph": [("a", "x", 3), ("b", "x", 1)]}, "scale the weights with success, or give weight as false"),
        (IM, {"graph": pd.DataFrame({"source": ["a"], "target": ["b"], "p": [3]})}, "not between 0 and 1"),
        (IM, {"graph": pd.DataFrame({"source": ["a"], "target": ["b"], "mail": [3], "calls": [2]})}, "name one"),
        (BA, {"graph": "reach.csv", "costs": "costs-in-thousands.csv", "budget": 25}, "B, costs 2,000"),
        (KNAPSACK, {"values": "items.csv", "budget": 5, "exclude": ["B", "C"]}, "A, costs 6"),
    ],
)
def test_what_has_no_neutral_value_is_refused(env, options, named):
    with pytest.raises(InputError, match=named):
        plan(env, **options)


def own_data(name, rng):
    """Options that hold only data, drawn at random. The hard instances have none."""
    arcs = [(f"n{tail}", f"n{head}") for tail, head in nx.gnm_random_graph(8, 16, int(rng.integers(99)), True).edges]
    graph = [(*arc, rng.random()) for arc in arcs] if rng.random() < 0.5 else arcs
    return {
        POWER: {"stations": rng.random((4, 2)), "users": rng.random((30, 2)), "radii": 0.3},
        "Recommendation": {"topics": rng.random((6, 3))},
        "ActiveLearning": {"data": np.column_stack([rng.random((60, 3)), np.arange(60) % 2])},
        KNAPSACK: {"values": rng.random(6)},
        "SensorPlacement": {"readings": rng.random((20, 5))},
        "FacilityLocation": {"sites": rng.random((6, 2))},
        "ActiveSearch": {"data": rng.random((30, 3))},
        "SensitiveTrap": {},
        "AdaptivityGap": {},
    }.get(name, {"graph": graph})


@pytest.mark.parametrize("name", APPLICATIONS | VARIANTS)
@pytest.mark.parametrize("seed", range(4))
def test_instance_seed_changes_nothing_of_a_users_instance(name, seed):
    options = own_data(name, np.random.default_rng(seed))
    first, second = (pickle.dumps(build(name, instance_seed=number, **options)) for number in (0, 1 + seed))
    assert first == second


@pytest.mark.parametrize(
    ("name", "named"),
    [
        (BA, {"slots": "generated", "success": "normal"}),
        ("TopicInfluence", {"success": "topical"}),
        ("Recommendation", {"preference": "generated"}),
        (KNAPSACK, {"level_probs": "generated", "costs": "generated"}),
        ("ActiveLearning", {"level_probs": "generated", "cost_rule": "value"}),
        (POWER, {"users": 100}),
    ],
)
def test_a_generator_that_is_named_draws_and_says_so(name, named):
    options = own_data(name, np.random.default_rng(0)) | named
    first, second = (build(name, instance_seed=number, **options) for number in (0, 1))
    assert "generated" in first.assumed[0]
    assert not np.array_equal(first_gains(first), first_gains(second)) or any(first.slots != second.slots)


def test_counts_in_a_cascade_are_shares_and_ones_are_no_weights(saved):
    def spread(text):
        return build("Influence", graph=saved(text)).spread(["a"], 40_000).mean()

    assert spread("source,target,messages\na,c,30\nb,c,10\n") == pytest.approx(1.75, abs=0.01)
    assert spread("source,target,weight\na,c,1\nb,c,1\n") == pytest.approx(1.5, abs=0.01)
    assert spread("source,target,p\na,c,1\nb,c,1\n") == 2
    assert spread("source,target,p (%)\na,c,30\nb,c,10\n") == pytest.approx(1.3, abs=0.01)
    assert spread("a c 1082040961\nb c 1482040961\n") == pytest.approx(1.5, abs=0.01)
    assert plan("MaxKCut", graph=[("a", "b", 30), ("b", "c", 12)], n_types=2)["value"] == 42


def test_every_answer_says_what_it_assumed(cli, tmp_path):
    flags = f"{BA} --graph {EXAMPLES / 'reach.csv'} --costs {EXAMPLES / 'prices.csv'} --budget 5000"
    for command in ("plan", "advise", "compare"):
        more = " --episodes 2 --agents random" * (command == "compare")
        code, out, _ = cli(f"{command} {flags} --report page.html --json data.json{more}")
        assert code == 0
        for text in (out, (tmp_path / "page.html").read_text(), (tmp_path / "data.json").read_text()):
            assert "No medium has a cap" in text and "The numbers in cap of prices.csv are not used" in text
    assert plan(BA, graph="reach.csv")["assumed"][-1] == "The budget is 100 (give budget)."


def test_the_tutorials_plan_needs_no_weight_and_assumes_nothing():
    files = {"graph": "reach.csv", "worth": "segments.csv", **both("prices.csv", "costs", "slots")}
    result = submodgym.plan(BA, budget=25_000, **{name: EXAMPLES / file for name, file in files.items()})
    assert round(result["value"]) == 56_789 and result["assumed"] == [] and result["unspent"] is None


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"graph": "reach.csv", "slots": 2, "budget": 10}, "leaves 6 unspent: A, B are at their caps."),
        ({"graph": "reach.csv", "costs": {"A": 6, "B": 7}, "budget": 10}, "the cheapest further purchase, A, costs 6."),
        ({"graph": "sets.csv", "header": True, "budget": 10}, "nothing else that it could buy gains anything."),
    ],
)
def test_a_plan_says_what_stopped_it(options, reason):
    assert plan(BA, **options)["unspent"].endswith(reason)


@pytest.mark.parametrize(
    ("title", "scale"),
    [
        *[(title, 1e3) for title in ("Cost ($000)", "cost (000s)", "Cost £'000", "Price in thousands", "Cost k€")],
        *[(title, 1e6) for title in ("Cost ($m)", "Cost (millions)", "cost_in_millions")],
        *[(title, 1) for title in ("Cost per 1,000", "Cost per thousand", "Cost 2000", "Cost ($)", "Cost/000")],
    ],
)
def test_a_scale_in_a_columns_name_is_applied(title, scale, saved):
    costs = saved(f'item,"{title}"\nA,9\nB,2\n')
    assert build(KNAPSACK, values=1, costs=costs).start().costs().tolist() == [9 * scale, 2 * scale]


def test_a_unit_below_the_header_counts_too(saved):
    for unit in ("$000", "(thousands)"):
        costs = saved(f"item,cost\n,{unit}\nA,9\nB,2\n")
        assert build(KNAPSACK, values=1, costs=costs).start().costs().tolist() == [9000, 2000]


def test_a_cap_is_money_however_that_is_shown(saved, cli, tmp_path):
    graph, book = CASES / "own" / "reach.csv", openpyxl.Workbook()
    for row in (["channel", "cap"], ["A", 200], ["B", 350]):
        book.active.append(row)
    book.active["B2"].number_format = book.active["B3"].number_format = "[$€-407]#,##0"
    book.save(tmp_path / "caps.xlsx")
    named = saved("channel,max spend\nA,200\nB,350\n")
    for caps in (tmp_path / "caps.xlsx", named, {"A": "£200", "B": "£350"}):
        assert build(BA, graph=graph, costs=100, slots=caps, budget=9000).slots.tolist() == [2, 3]
    assert "It spends 400," in cli(f"plan {BA} --graph {graph} --costs 100 --slots $200 --budget 9000")[1]


def test_decimal_governs_the_command_line(cli):
    line = f"plan {BA} --graph {CASES / 'own/reach-german.csv'} --costs {CASES / 'own/costs-german.csv'} --slots 1"
    assert "It spends 11,000, for 0.92 " in cli(f"{line} --budget 25.000 --decimal ,")[1]
    assert "budget of 11,000.50" in cli(f"{line} --budgets 2.000 11.000,5 --decimal ,")[1]
    plain = f"plan {BA} --graph {CASES / 'own/reach.csv'} --slots 1"
    code, _, errors = cli(f"{plain} --budget 25.000")
    assert code == 2 and "write 25000 or 25.0000, or give --decimal" in errors
    assert "budget of 25\n" in cli(f"{plain} --budget 25.000 --decimal .")[1]


def test_graph_formats_as_they_are_published(saved):
    assert build("Influence", graph=CASES / "own" / "one-percent.mtx", success=1).spread([1], 2).tolist() == [3, 3]
    signed = saved("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 +0.5\n2 1 +2.5e-1\n", "f.mtx")
    assert first_gains(build(BA, graph=signed)).tolist() == [0.5, 0.25]
    with pytest.raises(InputError, match="line 4: this line removes an edge"):
        build("Influence", graph=saved("% asym dynamic\n1 2 1 10\n2 3 1 11\n1 2 -1 12\n"), success=0.1)
    pajek = saved('*Vertices 3\n*Arcs :1 "likes"\n1 2\n*Arcs :2 "dislikes"\n2 3\n', "f.net")
    assert "2 relations merged" in build("Influence", graph=pajek).notes[0]
    assert "buying the columns" in build(BA, graph=CASES / "own" / "survey.csv", reverse=True).notes[0]


def test_na_is_a_label_in_a_table_of_worth_too(saved):
    worth = saved("customer,worth\n8,1\nNA,100\n7,10\n")
    assert plan(BA, graph="label-na.csv", worth=worth, budget=1)["value"] == 57.5


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_labels_survive_a_round_trip(ending, tmp_path):
    labels = [
        "آگهی\u200cها",  # noqa: RUF001
        "\u200fאב",
        "=1+1",
        "'=1+1",
        "# one",
        "%",
        "a\nb",
        "esc\x1b",
        " pad ",
        "e\u0301",
        "007",
        'a,"b',
    ]
    graph = nx.DiGraph([(label, f"customer {number}") for number, label in enumerate(labels)])
    first = submodgym.plan(BA, graph=graph, budget=len(labels))
    getattr(first, f"save_{ending}")(path := tmp_path / f"plan.{ending}")
    assert bought(submodgym.plan(BA, graph=graph, budget=len(labels), given=path)["given"]) == dict.fromkeys(labels, 1)


def advise(history):
    return submodgym.advise(BA, history, graph=EXAMPLES / "reach.csv", worth=EXAMPLES / "segments.csv", budget=5)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("date,buy,seen\n2024-03-01,TV,Retirees,Families\n2024-03-02,Radio\n", "date not used"),
        ("seen 1,seen 2,Channel,Notes\nRetirees,Families,TV,good\n,,Radio,\n", "Notes not used"),
        (
            "Spring campaign\nbuy,seen\nTV,Retirees,Families\n# Radio was late\nRadio\n",
            "1 comment line, line 1 skipped",
        ),
        ("buy,seen,cost,seen\nTV,Retirees,9000,Families\nRadio,,2100\n", "cost not used"),
    ],
)
def test_a_history_may_have_other_columns(text, said, saved):
    advice = advise(saved(text))
    assert (advice.value, advice.remaining) == (68_000, 3)
    assert "2 purchases" in advice.notes[-1] and said in advice.notes[-1]


def test_no_line_of_a_history_is_dropped_in_silence(saved):
    with pytest.raises(InputError, match="line 1: this line stands above the header"):
        advise(CASES / "own" / "history-above-header.csv")
    with pytest.raises(InputError, match="line 2: count is 3"):
        advise(saved("buy,count,seen\nTV,3,Retirees\n"))
    with pytest.raises(InputError, match="give success"):
        submodgym.advise(IM, [("a", [])], graph=[("a", "b"), ("b", "c")])


def plain_spread(arcs, seeds, n_worlds):
    """The independent cascade, by one coin for each arc."""
    from scipy import sparse

    (tails, heads, chances), rng, sizes = arcs, np.random.default_rng(0), []
    n = max(tails.max(), heads.max()) + 2
    for _ in range(n_worlds):
        live = rng.random(len(chances)) < chances
        ends = np.append(tails[live], [n - 1] * len(seeds)), np.append(heads[live], seeds)
        world = sparse.csr_matrix((np.ones(len(ends[0])), ends), (n, n))
        sizes.append(len(sparse.csgraph.breadth_first_order(world, n - 1, return_predecessors=False)) - 1)
    return np.array(sizes)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["congress.edgelist", "NetHEPT.txt"])
def test_a_published_network_needs_no_option(name):
    result = submodgym.plan(IM, graph=real(name), budget=5, effort=0.1)
    with open(real(name)) as lines:
        rows = [line.replace("{'weight':", "").replace("}", "").split() for line in lines]
    tails, heads, chances = np.array([row for row in rows if len(row) == 3], float).T
    sizes = plain_spread((tails.astype(int), heads.astype(int), chances), list(map(int, bought(result))), 2000)
    assert result["value"] == pytest.approx(sizes.mean(), abs=4 * sizes.std() / 2000**0.5 + np.ptp(result["ci95"]))


@pytest.mark.slow
def test_melbournes_users_are_covered_by_great_circle_distance():
    from sklearn.metrics.pairwise import haversine_distances

    files = {"stations": real("site-optus-melbCBD.csv"), "users": real("users-melbcbd-generated.csv")}
    result = submodgym.plan(POWER, radii=150, budget=10, **files)
    sites, users = pd.read_csv(files["stations"], index_col=0), pd.read_csv(files["users"])
    chosen = sites.loc[list(map(int, bought(result))), ["LATITUDE", "LONGITUDE"]]
    metres = haversine_distances(np.radians(chosen), np.radians(users)) * 6_371_008.8
    assert result["exact"] and result["value"] == (metres.min(axis=0) <= 150).sum()
    compared = submodgym.compare(POWER, ["local-search"], episodes=2, radii=150, budget=10, **files).to_dict()
    assert compared["optimum"]["value"] == pytest.approx(result["value"])
