"""No value of a flag is dropped or rounded."""

import inspect
import json
from pathlib import Path

import pytest

from submodgym.scripts import advise, benchmark, compare, plan, reproduce, train
from submodgym.scripts.flags import split_options
from submodgym.scripts.leaderboard.command import leaderboard

COMMANDS = {
    "compare SensitiveTrap": compare.compare,
    "plan SensitiveTrap": plan.plan,
    "advise SensitiveTrap": advise.advise,
    "train SensitiveTrap": train.train,
    "benchmark": benchmark.benchmark,
    "reproduce oshima": reproduce.reproduce,
    "leaderboard": leaderboard,
}
COUNTS = [
    f"{line} --{name}"
    for line, command in COMMANDS.items()
    for name in inspect.signature(command).parameters
    if name in ("episodes", "seed", "jobs", "steps", "next")
]


@pytest.mark.parametrize("flag", ["exclude", "only", "start", "known"])
def test_every_value_of_a_repeated_list_of_labels_counts(flag):
    tokens = ["compare", "ActiveSearch", f"--{flag}", "a", "b", "--seed", "1", f"--{flag}=c"]
    assert split_options(tokens, compare.compare)[1] == {flag: ["a", "b", "c"]}


def test_a_comparison_keeps_both_exclusions_both_agents_and_its_whole_numbers(cli):
    Path("reach.csv").write_text("medium,customer\nTV,x\nRadio,y\nWeb,z\n")
    instance = "BudgetAllocation --graph reach.csv --success 1 --budget 3 --exclude TV --exclude Radio"
    settings = "--agents gain-greedy --agents random --episodes 2.0 --seed 1,000 --no-tighten --json r.json"
    assert cli(f"compare {instance} {settings}")[0] == 0
    result = json.loads(Path("r.json").read_text())
    assert [agent["values"] for agent in result["agents"]] == [[1, 1], [1, 1]]
    assert result["seed"] == 1000


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--limits a.csv --limits b.csv", "--limits is given twice"),
        ("--n-media 3 --n_media=4", "--n-media is given twice"),
        ("--resample --no-resample", "--resample is given twice"),
        ("--no-resample --resample", "--resample is given twice"),
        ("--agents shielded:slack=1,slack=0.5", "slack is given twice"),
        ("--seed 1 --seed 2", "--seed"),
        ("--json a.json --json b.json", "--json"),
        ("--tighten --no-tighten", "tighten"),
    ],
)
def test_any_other_repeated_flag_is_refused(cli, flags, message):
    code, _, errors = cli(f"compare BudgetAllocation {flags}")
    assert code == 2 and message in errors


@pytest.mark.parametrize("line", COUNTS)
@pytest.mark.parametrize("value", ["2.500", "2.000", "0.7", "true"])
def test_a_count_is_not_rounded(cli, line, value):
    code, _, errors = cli(line, value)
    assert code == 2 and f"is {value}: give a whole number" in errors
