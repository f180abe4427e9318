"""Numbers typed and printed, labels written and drawn, and instances that are too large."""

import subprocess
import sys

import gymnasium as gym
import matplotlib
import numpy as np
import pytest
from helpers import CASES, build
from matplotlib.figure import Figure

import submodgym
from submodgym import InputError
from submodgym.envs import fonts, rendering
from submodgym.files.literals import parse_flag


@pytest.mark.parametrize(
    ("text", "value"),
    [("25,000", 25_000), ("1,000,000", 10**6), ("1,050.50", 1050.5), ("$1,250.50", 1250.5), ("€9.000,50", 9000.5),
     ("1,2,3", [1, 2, 3]), ("10,20", [10, 20]), ("20,50,100", [20, 50, 100]), ("0.5,0.25", [0.5, 0.25]),
     ("0,100", [0, 100]), ("[1,250]", [1, 250]), ("$100,$200", [100, 200]), ("5%", 0.05), ('{"TV": 9}', {"TV": 9}),
     ("a,1", "a,1")],
)  # fmt: skip
def test_typed_numbers(text, value):
    assert parse_flag("--costs", text, single=False) == value


@pytest.mark.parametrize("text", ["1,250.50", "100,200", "1.250,50", "25,000,50,000", "[25,000]"])
def test_what_could_be_either_is_refused(text):
    with pytest.raises(InputError, match="--costs"):
        parse_flag("--costs", text, single=False)


def test_money_on_the_command_line(cli):
    line = "BudgetAllocation --slots 1 --weight p"
    run = f"compare {line} --agents gain-greedy --episodes 2 --costs 617283.945"
    out = cli(run, "--graph", CASES / "reach.csv", "--budget", "1,234,567.89")[1]
    assert "a budget of 1,234,567.89," in out and out.count("1,234,567.89") == 2
    for budgets, count in (["25,000"], 1), (["25,000", "1,500"], 2), (["1,2,3"], 3):
        out = cli(run, "--graph", CASES / "reach.csv", "--budgets", *budgets)[1]
        assert out.count("a budget of") == count and ("of 25,000," in out) == (count < 3)
    assert "1,234,567.89 of the budget" in cli(f"advise {line} --budget 1234567.89 --graph", CASES / "reach.csv")[1]


def test_the_stated_limits_on_topics_and_levels():
    for options in ({"n_topics": 1001}, {"topics": np.zeros((2, 1001))}, {"level_probs": np.full(1001, 1 / 1001)}):
        with pytest.raises(InputError, match="1,000"):
            build("Recommendation", **options)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_what_a_memory_cap_cannot_hold_is_refused_before_it_is_built(saved):
    matrix = saved("%%MatrixMarket matrix coordinate pattern general\n40000000 40000000 1\n1 2\n", "g.mtx")
    jobs = [(name, {"graph": str(matrix)}) for name in ("Influence", "MaxKCut", "TopicInfluence", "BudgetAllocation")]
    jobs += [("Influence", {"n_nodes": 4 * 10**7}), ("BudgetAllocation", {"n_customers": 4 * 10**7})]
    code = f"""
import resource, submodgym
from submodgym.envs.registry import make_env
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
for name, options in {jobs}:
    try:
        make_env(name, **options)
    except submodgym.InputError as error:
        print(error)
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
    *messages, peak = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.splitlines()
    assert [b"This process may use" in message for message in messages] == [True] * len(jobs)
    assert int(peak) < 2**19  # In KiB: nothing of the instance's size was made.


LABELS = ["=1+1", "+x", "-x", "@x", "# one", "%", "'x", "'=y", "-3", "buy"]


def test_a_history_holds_no_formula_and_reads_back(saved):
    options = {"graph": [(label, label) for label in LABELS], "success": 1, "slots": 1}
    steps = [(label, [label]) for label in LABELS]
    text = submodgym.format_history(steps)
    assert text.splitlines()[2:4] == ["'=1+1,'=1+1", "'+x,'+x"] and "\n-3,-3\n" in text
    assert submodgym.advise("BudgetAllocation", saved(text), **options).value == len(LABELS)
    for top in ("", "# submodgym history, format 1\nbuy,seen\n"):
        assert submodgym.advise("BudgetAllocation", saved(top + "=1+1,=1+1\n'=y,'=y\n"), **options).value == 2


def test_histories_that_number_the_items_still_open(saved):
    options = {"values": CASES / "item-values.csv", "costs": 1, "n_levels": 1}
    for history in (saved("# submodgym history, format 1\nbuy,seen\n1,1\n"), [(1, 1)], [("Stove", 1)]):
        assert submodgym.advise("StochasticKnapsack", history, **options).value == 5


def _drawn(label):
    axes = Figure().add_subplot()
    rendering.paint_levels(axes, build("StochasticKnapsack", values={"a": 1, label: 2}).start())
    return axes.get_xticklabels()[1], axes.get_xlabel()


def test_labels_are_drawn_in_a_font_that_has_them_or_else_as_numbers(monkeypatch):
    shipped = [font for font in fonts._installed() if font[1].startswith(matplotlib.get_data_path())]
    monkeypatch.setattr(fonts, "_installed", lambda: shipped)
    tick, note = _drawn("の")  # Matplotlib's STIX has this one letter of Japanese, and its usual font has none.
    assert (tick.get_text(), note) == ("の", "") and tick.get_fontfamily()[-1].startswith("STIX")
    tick, note = _drawn("東京")
    assert tick.get_text() == "no. 2" and "no installed font" in note
    env = gym.make("submodgym/StochasticKnapsack-v0", values={"東京": 1}, render_mode="rgb_array")
    env.reset(seed=0)
    assert env.render().shape == (400, 640, 3)
