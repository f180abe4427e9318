"""Each mistake gets one message that names the cause."""

import os
from pathlib import Path

import pytest

from submodgym import InputError
from submodgym.files.outputs import write_atomically

FILES = {
    "reach.csv": "medium,customer,p\na,x,0.5\nb,y,1.7\n",
    "empty.csv": "",
    "minus.txt": "1 2 1\n2 3 -4\n",
    "far.csv": "lat,lon\n10,20\n95,20\n",
    "topics.csv": "name,a,b\nx,0.5,0.5\ny,0.1,lots\n",
    "holes.csv": "a,b,c\n0.5,0.2,0.1\n0.1,,0.3\n",
    "three.csv": "x,label\n1,a\n2,b\n3,c\n",
    "typo.csv": "x,label\n1,A\n2,b\n3,a\n4,b\n5,a\n",
    "one.csv": "x,label\n1,a\n2,a\n",
    "silent.csv": "step,sensor,temperature\n0,a,20\n0,b,\n1,b,999\n",
}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("compare BudgetAllocation --budget -1", "budget is -1: give a finite number"),
        ("compare BudgetAllocation --budget nan", "budget is nan"),
        ("compare BudgetAllocation --success 1.5", "1.5 is not a probability"),
        ("compare BudgetAllocation --success normla", "did you mean 'normal'"),
        ("compare BudgetAllocation --costs=-1", "-1 is negative"),
        ("compare BudgetAllocation --n-media 9 --costs 1 2 3", "costs has shape (3,)"),
        ("compare BudgetAllocation --graph reach.csv --weight p", "reach.csv, line 3: probability 1.7 is not between"),
        ("compare BudgetAllocation --graph reach.csv --weight q", "choose from p"),
        ("compare BudgetAllocation --graph empty.csv", "empty.csv: it has no edges"),
        ("compare BudgetAllocation --graph gone.csv", "cannot read gone.csv"),
        ("compare BudgetAllocation --graph reach.csv --json reach.csv", "also an input"),
        ("compare BudgetAllocation --agents crs", "it is for the items family"),
        ("compare BudgetAllocation --agents randon", "did you mean 'random'"),
        ("compare BudgetAllocation --agents gone.safetensors", "no such file"),
        ("compare BudgetAllocation --agents optimal", "too many states"),
        ("compare BudgetAllocation --agents shielded:slak=1", "did you mean 'slack'"),
        ("compare BudgetAllocation --agents shielded:slack=0", "slack is 0"),
        ("compare BudgetAllocation --budgte 3", "did you mean '--budget'"),
        ("compare BudgetAllocation --episode 3", "did you mean '--episodes'"),
        ("compare BudgetAllocation --episodes many", "many"),
        ("compare BudgetAllocation --episodes 1", "episodes is 1"),
        ("compare BudgetAllocation --json nowhere/r.json", "cannot write nowhere/r.json"),
        ("compare BudgetAllocation --n-media 10000000 --n-customers 100000000", "GiB"),
        ("compare BudgetAlocation", "did you mean 'BudgetAllocation'"),
        ("compare --budget 3", "name the environment first"),
        ("compare PowerAllocation --radii 0.2 0.1", "radii must grow"),
        ("compare PowerAllocation --stations far.csv", "far.csv, line 3, column 1 (lat): 95 is out of range"),
        ("compare Recommendation --level-probs 0.5 0.4", "entry 1: the probabilities from here sum to 0.9"),
        (
            "compare StochasticKnapsack --values 1 --costs [[1,2],[3,2]] --level-probs 0.5 0.5",
            "row 2, column 2: 2 is below the level before",
        ),
        ("compare Recommendation --topics topics.csv", "line 3, column 3 (b): 'lots' is not a number"),
        ("compare Recommendation --topics holes.csv", "line 3, column 2 (b): the cell is empty"),
        ("compare ActiveLearning --data three.csv", "line 4, column 2 (label): 'c' is a third class"),
        ("compare ActiveLearning --data typo.csv", "line 2, column 2 (label): 'A' is a third class"),
        ("compare ActiveLearning --data one.csv", "every label is 'a'"),
        ("compare TopicInfluence --budget 1 2", "lists 2 numbers, and there are 3 types"),
        ("compare TopicInfluence --agents randomized-greedy", "give budget as None"),
        ("compare Influence --graph minus.txt --weight weight", "line 2: weight -4 is negative"),
        ("compare MaxKCut --n-types 4 --agents randomized-greedy:rule=C", "rule C needs 3 types"),
        ("compare SensorPlacement --readings silent.csv --ranges intel-lab", "sensor b has no usable reading"),
        ("compare SensitiveTrap --backend ray --address nowhere", "give HOST:PORT"),
        ("train SensitiveTrap --budget 5 --out nowhere/m.safetensors", "cannot write"),
        ("train SensitiveTrap --budget 5 --algorithm ppo --out m.safetensors", "ends in .zip"),
        ("train SensitiveTrap --budget 5 --resume", "no such file"),
        ("reproduce hatno", "did you mean 'hatano'"),
        ("reproduce hatano --graph gone.txt", "cannot read gone.txt"),
        ("frobnicate", "frobnicate"),
    ],
)
def test_one_message_and_exit_code_2(cli, line, message):
    for name, content in FILES.items():
        Path(name).write_text(content)
    code, out, error = cli(line)
    assert (code, out, error.count("\n")) == (2, "", 1)
    assert message in error


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    (tmp_path / "r.json").write_text("old")
    monkeypatch.setattr(Path, "replace", full)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(tmp_path / "r.json", "new")
    assert os.listdir(tmp_path) == ["r.json"] and (tmp_path / "r.json").read_text() == "old"
