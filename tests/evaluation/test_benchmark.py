"""`benchmark`: its scores against a plain computation, users' agents, resuming, and the public track."""

import functools
import gc
import importlib
import json
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from helpers import SAMPLES, real
from scipy import stats

import submodgym
from submodgym import InputError, Scores, benchmark
from submodgym.envs.tasks.base import Drawn
from submodgym.evaluation.store import fingerprint
from submodgym.evaluation.suite import cells
from submodgym.evaluation.suite.instances import TestInstances
from submodgym.evaluation.suite.score import ratio_of_means
from submodgym.files import DataFile
from submodgym.files.budgeted_coverage import read_budgeted_coverage

EXACT = ["LumpyCosts", "EarlyExit", "LumpyKnapsack", "NicheRecommendation"]


def first_legal(obs):
    return int(obs["nodes"][obs["action_node"], 1].argmax())


def timeless(scores):
    return json.loads(
        json.dumps(scores.to_dict()),
        object_hook=lambda d: {k: v for k, v in d.items() if "ms_" not in k and k != "reused"},
    )


@pytest.mark.slow
def test_the_baseline_scores_0_the_optimum_1_and_the_whole_is_the_mean():
    baselines = {task: gym.make(f"submodgym/{task}-v0").unwrapped.baseline for task in EXACT}
    scores = benchmark({"base": baselines, "best": "optimal", "mine": first_legal}, EXACT, episodes=12)
    assert (scores["base"]["score"], scores["base"]["ci95"]) == (0, [0, 0])
    assert [scores["best"]["score"], *scores["best"]["ci95"]] == pytest.approx([1, 1, 1])
    mine = scores["mine"]
    plain = [
        (mine["tasks"][task["name"]]["mean"] - task["baseline"]) / (task["reference"] - task["baseline"])
        for task in scores.to_dict()["tasks"]
    ]
    assert [entry["score"] for entry in mine["tasks"].values()] == pytest.approx(plain)
    assert mine["ci95"][0] < mine["score"] == pytest.approx(np.maximum(plain, -1).mean()) or mine["score"] == -1
    assert (mine["worst"], mine["iqm"]) == pytest.approx((min(plain), stats.trim_mean(plain, 0.25)))
    assert (mine["observation"], scores["best"]["observation"]) == ("graph", "instance")


def test_doing_nothing_on_one_task_costs_the_score():
    mixed = dict.fromkeys(EXACT[1:], "optimal") | {"LumpyCosts": lambda obs: len(obs["action_node"]) - 1}
    assert benchmark({"m": mixed}, EXACT, episodes=6)["m"]["score"] == pytest.approx((3 - 1) / 4)


def test_a_list_is_one_methods_seeds_and_their_spread_widens_its_interval():
    agents = {"alike": ["optimal"] * 3, "apart": ["optimal", "optimal", "gain-greedy"], "one": "gain-greedy"}
    scores = benchmark(agents, "LumpyKnapsack", episodes=30)
    apart, one = scores["apart"]["tasks"]["LumpyKnapsack"], scores["one"]["tasks"]["LumpyKnapsack"]
    assert scores["alike"]["ci95"] == pytest.approx([1, 1]) and apart["seed_values"][2] == one["values"]
    assert apart["score"] == pytest.approx((2 + one["score"]) / 3)
    assert np.ptp(apart["ci95"]) > 2 * 3.5 * np.std([1, 1, one["score"]], ddof=1) / 3**0.5


def test_the_command_line_takes_a_users_function(cli):
    Path("my_rules.py").write_text("def first(obs):\n    return int(obs['nodes'][obs['action_node'], 1].argmax())\n")
    assert "my_rules:first" in cli("benchmark --agents my_rules:first --tasks LumpyKnapsack --episodes 10")[1]
    assert "my_rules:first" in cli("compare MaxKCut --agents my_rules:first --observation graph --episodes 2")[1]
    assert "cannot import the agent" in cli("benchmark --agents my_rules:second")[2]


@pytest.mark.slow
def test_a_scores_interval_covers_the_truth():
    """At a true coverage of 93%, 60 trials have fewer than 47 hits once in 50,000."""
    rng, hits = np.random.default_rng(0), 0
    for _ in range(60):
        gap = rng.exponential(size=100)
        low, high = ratio_of_means(0.4 * gap + rng.normal(size=(1, 100)), gap, 0, 0).ci95
        hits += low < 0.4 < high < low + 0.7
    assert hits >= 47


def test_an_agent_that_suits_only_some_tasks_has_no_overall_score():
    with pytest.warns(UserWarning, match="did not run on PlantedCover"):
        scores = benchmark(["index", {"UnknownResponse": "random"}], ["PlantedCover", "UnknownResponse"], episodes=10)
    assert [(row["score"], list(row["tasks"])) for row in scores.to_dict()["agents"]] == [
        (None, ["UnknownResponse"])
    ] * 2
    wrong = [
        ({"agents": "k-greedy"}, "assignment family"),
        ({"agents": "insensitive-greedy-soft"}, "keep to the budget"),
        ({"agents": {"mine": {"PlantedCovr": "random"}}}, "PlantedCover"),
        ({"agents": {"PlantedCover": "random", "LumpyCost": "random"}}, "LumpyCosts"),
        ({"tasks": ["Influence"]}, "task"),
        ({"size": "huge"}, "size"),
        ({"wrapper": lambda env: gym.make("CartPole-v1")}, "wrapped"),
    ]
    for options, fault in wrong:
        with pytest.raises(InputError, match=fault):
            benchmark(**{"tasks": "PlantedCover"} | options)


@pytest.mark.slow
def test_a_wrapper_and_workers_change_no_number():
    options = {"tasks": ["PlantedCover", "LumpyKnapsack"], "episodes": 10}
    plain = benchmark({"mine": first_legal}, **options)
    through = {"mine": lambda graph: int(graph.nodes[:, 1].argmax())}
    assert timeless(benchmark(through, wrapper=submodgym.GraphWrapper, jobs=2, **options)) == timeless(plain)
    with pytest.warns(UserWarning, match="cut short by a wrapper on PlantedCover"):
        benchmark("random", "PlantedCover", episodes=10, wrapper=lambda env: gym.wrappers.TimeLimit(env, 3))


def test_nothing_that_an_agent_is_handed_holds_the_answer_or_the_test_instances():
    class Snoop:
        def reset(self, env, seed):
            seen, waiting = set(), [env]
            while waiting:
                thing = waiting.pop()
                assert not isinstance(thing, (Drawn, TestInstances))
                if id(thing) not in seen and not (callable(thing) or isinstance(thing, type(gc))):
                    seen.add(id(thing))
                    waiting += gc.get_referents(thing)
            self.visited = len(seen)

        def act(self, obs):
            return first_legal(obs)

    benchmark(snoop := Snoop(), "PlantedCover", episodes=10)
    assert snoop.visited > 100


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:mine chose illegal")
def test_an_interrupted_run_resumes_and_a_changed_agent_runs_again(tmp_path, monkeypatch):
    options, played, play = {"tasks": ["PlantedCover", "LumpyCosts"], "episodes": 30, "out": tmp_path}, [], cells.play
    options["resume"] = True

    def interrupt(task, done, total):
        if task == "LumpyCosts":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        benchmark(first_legal, progress=interrupt, **options)
    monkeypatch.setattr(cells, "play", lambda jobs, *part: played.append(part) or play(jobs, *part))
    resumed = benchmark(first_legal, **options)
    assert "1 of these results were kept" in str(resumed) and "only 2 of the suite's 8" in str(resumed)
    assert {last for key, _, last in played if key[0] == "PlantedCover"} == {2}
    assert timeless(resumed) == timeless(benchmark(first_legal, **options | {"out": None}))
    next(tmp_path.glob("*.json")).write_text("{")
    assert timeless(benchmark(first_legal, **options)) == timeless(resumed)
    means = [benchmark({"mine": lambda obs, n=n: n}, **options)["mine"]["tasks"]["LumpyCosts"]["mean"] for n in (0, 40)]
    assert means[0] > means[1] == 0


def test_a_partial_is_marked_by_the_file_of_its_function(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (file := tmp_path / "marked.py").write_text("def act(obs, n): return n")
    agent = functools.partial(importlib.import_module("marked").act, n=1)
    before = fingerprint(agent)
    assert fingerprint(agent) == before
    file.write_text("def act(obs, n): return n + 1")
    assert fingerprint(agent) != before


def test_a_gap_that_is_lost_in_the_noise_is_pointed_out():
    """One episode in ten has a gap, so the mean gap is only one standard error above 0."""
    gaps = np.eye(10)[0]
    assert ratio_of_means(gaps[None], gaps, 0, 0).is_unsure
    assert not ratio_of_means(gaps[None], gaps + 1, 0, 0).is_unsure


def test_the_command_writes_its_files_and_format_1_opens(cli):
    code, out, _ = cli("benchmark --agents random --tasks TopicMatching --episodes 10 --json s.json --report s.html")
    scores = Scores.load("s.json")
    assert (
        code == 0 and str(scores) == out.strip() and scores.to_dict()["tasks"][0]["id"] == "submodgym/TopicMatching-v0"
    )
    assert "0.3333 plan" in out and "<svg" in Path("s.html").read_text()
    for name in ("scores-1.json", "public-1.json"):
        old = Scores.load(SAMPLES / name)
        old.save_report("old.html")
        assert (
            old.to_dict() == json.loads((SAMPLES / name).read_text()) and "gain-greedy" in Path("old.html").read_text()
        )
    with pytest.raises(InputError, match="not a benchmark's result"):
        Scores.load(SAMPLES / "result-1.json")


def test_a_budgeted_coverage_file(saved):
    text = "\r\nm=2  n=3  knapsack size=5\r\n\r\nThe weight of 2 items\r\n4 5\r\n"
    text += "The profit of 3 elements\r\n7 8 9\r\nRelation matrix\r\n1 0 1\r\n0 1 0\r\n"
    costs, profits, covers, budget = read_budgeted_coverage(DataFile(saved(text)))
    assert (costs.tolist(), profits.tolist(), covers.tolist(), budget) == ([4, 5], [7, 8, 9], [[1, 0, 1], [0, 1, 0]], 5)
    for damaged in (text[:-4], text.replace("0 1 0", "0 2 0"), text.replace("m=2", "")):
        with pytest.raises(InputError, match="fetch it again"):
            read_budgeted_coverage(DataFile(saved(damaged)))


@pytest.mark.slow
def test_the_public_track(tmp_path):
    folder, coverage = Path(real("bmcp")).parent, ["bmcp_585_600_0.075_1500", "bmcp_700_685_0.075_1500"]
    scores = benchmark(["local-search", "nonadaptive-greedy"], coverage, public=folder)
    assert all(0.995 <= entry["ratio"] <= 1 for entry in scores["local-search"]["tasks"].values())
    assert [entry["mean"] for entry in scores["nonadaptive-greedy"]["tasks"].values()] == [68_475, 75_224]
    assert (
        1285
        < benchmark("nonadaptive-greedy", "NetHEPT", public=folder)["nonadaptive-greedy"]["tasks"]["NetHEPT"]["mean"]
        < 1301
    )
    with pytest.raises(InputError, match="holds no public instance"):
        benchmark(public=tmp_path)
    shutil.copy(real("gset/G14.txt"), tmp_path / "g14")
    assert benchmark("k-greedy", public=tmp_path)["k-greedy"]["tasks"]["G14"]["mean"] == 2939
    shutil.copy(real("gset/G14.txt"), tmp_path / "G1.txt")
    with pytest.raises(InputError, match="not the published G1"):
        benchmark(public=tmp_path)


def test_the_public_track_finds_the_names_of_the_bmcp_archive(tmp_path):
    name = "bmcp_585_600_0.075_1500"
    (tmp_path / "Instances").mkdir()
    instance = shutil.copy(real(f"bmcp/{name}.txt"), tmp_path / "Instances" / "585_600_0.075_1500.txt")
    scores = benchmark("nonadaptive-greedy", public=tmp_path)
    assert scores["nonadaptive-greedy"]["tasks"][name]["mean"] == 68_475
    with pytest.raises(InputError, match="also an input"):
        scores.save(instance)


def test_an_agent_whose_number_is_taken_gets_the_next():
    agents = [submodgym.make_agent("random").renamed(name) for name in ("mine", "mine (3)", "mine")]
    scores = benchmark(agents, submodgym.TASKS[0], episodes=10)
    assert [agent.name for agent in scores.agents] == ["mine", "mine (3)", "mine (4)"]
