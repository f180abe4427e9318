"""Training the graph network, by `train` and by MaskablePPO."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import build

import submodgym
from submodgym import GainsWrapper, InputError, make_agent
from submodgym.agents.graph.inputs import view_of
from submodgym.agents.learned import load_network, shipped
from submodgym.agents.training import graph_learner
from submodgym.engine.streams import Stream
from submodgym.envs.registry import BUILT_IN, TASKS
from submodgym.envs.tasks.base import Drawn
from submodgym.envs.tasks.planted_cover import PlantedCoverEnv

LARGE = (
    "BudgetAllocation",
    "Influence",
    "InfluenceMaximization",
    "PowerAllocation",
    "ActiveLearning",
    "TopicInfluence",
    "SensorPlacement",
)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in BUILT_IN if name != "ActiveSearch"])
def test_every_task_and_environment_trains_it(name, tmp_path):
    out, algorithm = tmp_path / "m.safetensors", "auto" if name in TASKS else "graph-network"
    facts = submodgym.train(name, out=out, steps=2, algorithm=algorithm, **({"budget": 2} if name in LARGE else {}))
    assert facts["algorithm"] == "graph-network" and facts["held_out"][-1][1] > 0
    assert make_agent(out).objection(build(name)) is None


def test_policy_gradient_escapes_the_greedy_trap(tmp_path):
    out, trap = tmp_path / "m.safetensors", {"preset": "greedy-trap"}
    submodgym.train("StochasticKnapsack", out=out, steps=1500, algorithm="graph-network", **trap)
    result = submodgym.compare("StochasticKnapsack", {"mine": out, "greedy": "density-greedy"}, **trap)
    assert result["mine"]["mean"] == 100 > 2 * result["greedy"]["mean"]


def test_where_states_would_not_fit_a_share_of_them_is_kept(monkeypatch):
    problem = build("PlantedCover")
    monkeypatch.setattr(graph_learner, "REPLAY_BYTES", 20 * view_of(problem.start()).nbytes)
    steps = graph_learner.play_together(shipped("PlantedCover"), [(problem, 0)] * 8, np.random.default_rng(0), 1, None)
    # A quarter of 80, within 3.5 standard deviations.
    assert len(steps) == 80 and sum(step.view is not None for step in steps) == pytest.approx(20, abs=13.6)


@pytest.mark.slow
def test_a_short_run_on_a_task_beats_greedy(cli):
    code, out, _ = cli("train LumpyKnapsack --steps 4000")
    assert code == 0 and "imitating optimal" in out and "benchmark --tasks LumpyKnapsack" in out
    scores = submodgym.benchmark({"mine": "model.safetensors"}, "LumpyKnapsack", episodes=60)
    assert scores["mine"]["tasks"]["LumpyKnapsack"]["lead_ci95"][0] > 0


@pytest.mark.slow
def test_training_uses_no_planted_answer_and_no_test_instance(tmp_path, monkeypatch):
    def trained():
        submodgym.train("PlantedCover", out=tmp_path / "m.safetensors", steps=200, overwrite=True)
        return load_network(tmp_path / "m.safetensors").digest

    before, generate, rng = trained(), PlantedCoverEnv.generate, Stream.rng
    monkeypatch.setattr(PlantedCoverEnv, "generate", staticmethod(lambda *given: Drawn(generate(*given).problem)))
    streams = set()
    monkeypatch.setattr(Stream, "rng", lambda stream, *path: streams.add(stream) or rng(stream, *path))
    assert trained() == before and Stream.TRAINING in streams and Stream.TEST not in streams


def test_what_training_never_met_has_no_weight():
    weights = shipped("PlantedCover").weights
    assert weights["element>target.soft"].any() and not weights["target>target.soft"].any()
    assert not weights["target.input"][0].any(), "every customer had the same worth"


def test_a_run_resumes_only_with_its_teacher_and_its_data(tmp_path):
    file = tmp_path / "edges.txt"
    file.write_text("a b\nb c\nc d\n")
    run = {"out": tmp_path / "m.safetensors", "algorithm": "graph-network", "graph": str(file)}
    submodgym.train("MaxKCut", steps=8, warm_start="none", **run)
    with pytest.raises(InputError, match="had warm_start none"):
        submodgym.train("MaxKCut", steps=99, resume=True, **run)
    file.write_text("a b\na c\na d\n")
    with pytest.raises(InputError, match="other data"):
        submodgym.train("MaxKCut", steps=99, resume=True, warm_start="none", **run)
    with pytest.raises(InputError, match="leave budget_mode out"):
        submodgym.train("SensitiveTrap", out=run["out"], algorithm="graph-network", budget_mode="soft", overwrite=True)


def test_a_teacher_that_cannot_run_is_refused_unless_it_was_left_to_us(tmp_path):
    out = tmp_path / "m.safetensors"
    assert submodgym.train("LumpyKnapsack", out=out, steps=20, size="large")["warm_start"] is None
    with pytest.raises(InputError, match="optimal cannot teach here"):
        submodgym.train("LumpyKnapsack", out=out, size="large", warm_start="optimal", overwrite=True)
    with pytest.raises(InputError, match="cannot be imitated"):
        submodgym.train("EarlyExit", out=out, warm_start="insensitive-greedy", overwrite=True)


@pytest.mark.slow
@pytest.mark.parametrize("task", ["EarlyExit", "NicheRecommendation", "TopicMatching"])
def test_the_sb3_policy_starts_where_the_shipped_network_is_and_is_saved_whole(task, tmp_path):
    from sb3_contrib import MaskablePPO

    env = GainsWrapper(gym.make(f"submodgym/{task}-v0", observation="graph"))
    with pytest.warns(UserWarning, match="different from the unwrapped"):
        check_env(env, skip_render_check=True)
    start = submodgym.GraphPolicy.starting_from(task)
    model = MaskablePPO(submodgym.GraphPolicy, env, n_steps=16, batch_size=16, n_epochs=1, policy_kwargs=start, seed=0)
    observation, _ = env.reset(seed=0)

    def logits(of):
        return of.policy.mlp_extractor(of.policy.extract_features(of.policy.obs_to_tensor(observation)[0]))[0][0, :-1]

    ours = shipped(task).score_views([view_of(env.unwrapped.state)])[0]
    legal = np.isfinite(ours)
    assert logits(model).detach().numpy()[legal] == pytest.approx(ours[legal], rel=1e-3, abs=1e-2)
    model.learn(32).save(tmp_path / "m.zip")
    assert logits(MaskablePPO.load(tmp_path / "m.zip")).equal(logits(model))
    assert logits(model).detach().numpy()[legal] != pytest.approx(ours[legal], abs=1e-4)
    live, saved = submodgym.compare(env, [model, tmp_path / "m.zip"], episodes=3).to_dict()["agents"]
    assert live["values"] == saved["values"] and live["illegal_actions"] == 0
    assert submodgym.compare(task, {"bare": model}, episodes=3)["bare"]["values"] == live["values"]
    assert submodgym.advise(task, agent=tmp_path / "m.zip", size="large").purchases


def test_the_sb3_policy_needs_only_the_graph_and_runs_at_another_size():
    from sb3_contrib import MaskablePPO

    env = submodgym.SB3VecEnv("LumpyKnapsack", 2, observation="graph")
    model = MaskablePPO(submodgym.GraphPolicy, env, n_steps=8, batch_size=16, seed=0).learn(16)
    assert submodgym.benchmark({"m": model}, "LumpyKnapsack", "large", 10)["m"]["tasks"]["LumpyKnapsack"]["mean"] > 50
    with pytest.raises(InputError, match="GainsWrapper"):
        MaskablePPO(submodgym.GraphPolicy, env, policy_kwargs=submodgym.GraphPolicy.starting_from("LumpyKnapsack"))
    with pytest.raises(InputError, match="observation='graph'"):
        MaskablePPO(submodgym.GraphPolicy, gym.make("submodgym/LumpyKnapsack-v0", observation="candidates"))
    with pytest.raises(InputError, match="width"):
        MaskablePPO(submodgym.GraphPolicy, env, policy_kwargs={"width": 0})
    for wrong, message in (
        ("LumpyKnapsak", "LumpyKnapsack"),
        ("m.zip", "MaskablePPO.load"),
        ("Influence", "candidate"),
    ):
        with pytest.raises(InputError, match=message):
            submodgym.GraphPolicy.starting_from(wrong)
