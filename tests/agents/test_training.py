"""Training, and models' files."""

import importlib.util

import gymnasium as gym
import numpy as np
import pytest
import safetensors.numpy
from helpers import SAMPLES, build

import submodgym
from submodgym import InputError, make_agent
from submodgym.agents.candidate_network import CandidateNetwork
from submodgym.agents.learned import load_network, shipped
from submodgym.agents.training.scaled_env import expected_gain
from submodgym.envs.observations.candidates import candidates_of
from submodgym.envs.registry import APPLICATIONS
from submodgym.problems.derived import is_deterministic
from submodgym.problems.world import World


@pytest.mark.parametrize("algorithm", ["PPO", "DQN", "MaskablePPO"])
def test_stock_learners_train_on_the_environment_as_it_is(algorithm, tmp_path):
    import sb3_contrib
    import stable_baselines3

    kind = getattr(stable_baselines3, algorithm, sb3_contrib.MaskablePPO)
    options = {"buffer_size": 10_000} if algorithm == "DQN" else {"n_steps": 64, "n_epochs": 1}
    model = kind("MultiInputPolicy", gym.make("submodgym/BudgetAllocation-v0"), seed=0, **options).learn(128)
    model.save(tmp_path / "own.zip")
    live, saved = submodgym.compare("BudgetAllocation", [model, tmp_path / "own.zip"], episodes=2).to_dict()["agents"]
    assert live["values"] == saved["values"] and live["illegal_actions"] == 0
    with pytest.raises(InputError, match="another size"):
        submodgym.compare("BudgetAllocation", [model], n_media=5)


@pytest.mark.slow
def test_a_model_trained_small_runs_large(cli):
    code, out, _ = cli("train BudgetAllocation --n-media 12 --n-customers 400 --steps 5000 --out m.safetensors")
    assert code == 0 and "(saved)" in out
    result = submodgym.compare("BudgetAllocation", ["m.safetensors", "insensitive-greedy"], episodes=30)
    assert result["m.safetensors"]["mean"] >= 0.98 * result["insensitive-greedy"]["mean"]
    assert load_network("m.safetensors").facts["options"]["n_media"] == 12


def test_reinforcement_learning_alone_escapes_the_greedy_trap(tmp_path):
    out = tmp_path / "m.safetensors"
    submodgym.train("StochasticKnapsack", out=out, steps=3000, warm_start="none", preset="greedy-trap")
    assert submodgym.compare("StochasticKnapsack", [out], preset="greedy-trap")[str(out)]["mean"] == 100
    assert list(tmp_path.glob("m.safetensors.logs/events*"))


@pytest.mark.parametrize("name", APPLICATIONS)
def test_every_environment_trains(name, tmp_path):
    facts = submodgym.train(name, out=tmp_path / "m.safetensors", steps=150)
    assert facts["steps"] >= 150 and facts["held_out"][-1][1] > 0
    assert make_agent(tmp_path / "m.safetensors").objection(build(name)) is None


@pytest.mark.parametrize(
    ("algorithm", "file"),
    [(own, "m.safetensors") for own in ("maskable-ppo", "graph-network")]
    + [(stock, "m.zip") for stock in ("ppo", "a2c", "dqn", "stock-maskable-ppo")],
)
def test_an_interrupted_run_keeps_its_model_and_resumes(algorithm, file, tmp_path):
    def interrupt(done, total, score):
        if done > 400:
            raise KeyboardInterrupt

    run = {"out": tmp_path / file, "steps": 1000, "algorithm": algorithm}
    with pytest.raises(KeyboardInterrupt):
        submodgym.train("SensitiveTrap", progress=interrupt, **run)
    assert make_agent(tmp_path / file).objection(build("SensitiveTrap")) is None
    seen = []
    facts = submodgym.train("SensitiveTrap", resume=True, progress=lambda done, *_: seen.append(done), **run)
    assert min(seen) > 400 and facts["steps"] >= 1000
    with pytest.raises(InputError, match="that run had seed 0"):
        submodgym.train("SensitiveTrap", resume=True, seed=1, **run)


@pytest.mark.parametrize(
    "name", [name for name in APPLICATIONS if name not in ("MaxKCut", "FacilityLocation", "ActiveSearch")]
)
def test_numpy_scores_equal_torchs(name):
    import torch

    from submodgym.agents.training.torch_policy import Scorer

    network, state = shipped(name), build(name).start()
    state.play(0, submodgym.World(0))
    rows, context = candidates_of(state)
    scorer = Scorer(rows.shape[1], len(context))
    scorer.load_state_dict({key: torch.tensor(value) for key, value in network.weights.items()})
    theirs, legal = scorer(torch.tensor(rows[None]), torch.tensor(context[None]))[0][0], state.ledger.mask > 0
    assert network.scores(rows, context)[legal] == pytest.approx(theirs.detach().numpy()[legal], abs=1e-3)
    assert network.facts["env"] == f"submodgym/{name}-v0"


def test_bad_model_files_get_a_clear_message(tmp_path):
    path, good = tmp_path / "m.safetensors", load_network(SAMPLES / "model-1.safetensors")
    problem = build("SensitiveTrap")
    for content in (
        (SAMPLES / "model-1.safetensors").read_bytes()[:-9],
        b"",
        safetensors.numpy.save({"x": np.ones(2)}),
    ):
        path.write_bytes(content)
        with pytest.raises(InputError, match="cut off, or is not a submodgym model"):
            make_agent(path)
    for change, message in (({"feature_version": 9}, "feature version 9"), ({"family": "items"}, "the items family")):
        CandidateNetwork(good.weights, good.facts | change).save(path)
        with pytest.raises(InputError, match=message):
            make_agent(path).check(problem)
    CandidateNetwork(good.weights | {"mix.weight": good.weights["mix.weight"] * np.nan}, good.facts).save(path)
    with pytest.raises(InputError, match="damaged"):
        make_agent(path)
    (tmp_path / "m.zip").write_text("no")
    with pytest.raises(InputError, match="not a Stable-Baselines3 model"):
        make_agent(tmp_path / "m.zip")


def test_training_without_the_extra_says_how_to_get_it(cli, monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda name, *a: None if name == "sb3_contrib" else find(name, *a))
    code, _, error = cli("train SensitiveTrap")
    assert code == 2 and "pip install '.[rl]'" in error


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("Influence", {"success": 1, "slots": 2, "n_nodes": 30, "degree": 1, "budget": 6}),
        ("BudgetAllocation", {"success": 1, "slots": 1, "n_customers": 100, "budget": 6}),
        ("StochasticKnapsack", {"n_levels": 1}),
    ],
)
def test_without_chance_plain_rewards_are_the_expected_ones(name, options):
    problem = build(name, **options)
    state, world = problem.start(), World(0)
    assert is_deterministic(problem)
    while not state.finished:
        action = int(np.flatnonzero(state.legal())[-1])
        assert expected_gain(state, action) == pytest.approx(state.play(action, world))


@pytest.mark.slow
def test_a_resumed_run_keeps_its_own_warm_start(tmp_path):
    weights = []
    for name, choice in (("a", "none"), ("b", "auto")):
        run = {"out": tmp_path / f"{name}.safetensors", "n_customers": 100, "budget": 5}
        submodgym.train("BudgetAllocation", steps=128, warm_start="none", **run)
        submodgym.train("BudgetAllocation", steps=256, warm_start=choice, resume=True, **run)
        weights.append(safetensors.numpy.load_file(f"{run['out']}.checkpoint"))
    assert all(np.array_equal(array, weights[1][name]) for name, array in weights[0].items())
    with pytest.warns(UserWarning, match="had warm_start none, and goes on from it: density-greedy is not used"):
        submodgym.train("BudgetAllocation", steps=256, warm_start="density-greedy", resume=True, **run)


def test_a_finished_run_says_that_nothing_is_left(cli):
    first, again = (cli(f"train SensitiveTrap --steps 100 {flag}")[1] for flag in ("", "--resume"))
    assert "all its steps already" in again and "already" not in first
