"""A network, a checkpoint or a model that was made on an older shortlist goes on reading that one."""

import functools
import json
import shutil

import gymnasium as gym
import pytest
from helpers import SAMPLES, real

import submodgym
from submodgym import InputError, ShortlistWrapper
from submodgym.agents.candidate_network import CandidateNetwork
from submodgym.agents.learned import load_network

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:With fewer than", "ignore:The gap on")]


@pytest.mark.parametrize("task", ["TownNetwork", "TownTour", "CitationSearch"])
def test_a_version_1_network_chooses_as_it_did(task, monkeypatch):
    if task == "CitationSearch":
        monkeypatch.setenv("SUBMODGYM_DATA", real("citeseer").removesuffix("citeseer"))
    env = gym.make(f"submodgym/{task}-v0", observation="candidates")
    agent = submodgym.make_agent(SAMPLES / f"shortlist-{task}-1.safetensors")
    for seed, choices in enumerate(json.loads((SAMPLES / "shortlist-choices-1.json").read_text())[task]):
        env.reset(seed=seed)
        agent.reset(env)
        for choice in choices:
            assert agent.act() == choice
            env.step(choice)


def test_a_network_of_another_width_than_its_version_has_is_refused():
    network = load_network(SAMPLES / "shortlist-TownNetwork-1.safetensors")
    problem = gym.make("submodgym/TownNetwork-v0").unwrapped.problem
    assert network.objection(problem) is None
    for change in ({"n_columns": 20}, {"feature_version": 99}):
        assert "train it again" in CandidateNetwork(network.weights, network.facts | change).objection(problem)


def test_a_version_2_checkpoint_goes_on_with_its_own_columns(tmp_path):
    out = tmp_path / "m.safetensors"
    shutil.copy(SAMPLES / "shortlist-checkpoint-2.safetensors", f"{out}.checkpoint")
    facts = submodgym.train("TownNetwork", out=out, steps=512, resume=True)
    assert [steps for steps, _ in facts["held_out"]] == [256, 512]
    network = load_network(out)
    assert (network.feature_version, network.facts["n_columns"]) == (2, 21)
    assert network.objection(gym.make("submodgym/TownNetwork-v0").unwrapped.problem) is None


@pytest.mark.parametrize("policy", ["MultiInputPolicy", submodgym.CandidatePolicy])
def test_a_users_model_of_an_older_shortlist_plays_alike_with_any_wrapper_or_none(policy, tmp_path):
    from sb3_contrib import MaskablePPO

    older = functools.partial(ShortlistWrapper, feature_version=2)
    MaskablePPO(policy, older(gym.make("submodgym/TownNetwork-v0")), seed=0).save(tmp_path / "m.zip")

    def values(wrapper):
        env = wrapper(gym.make("submodgym/TownNetwork-v0", observation="candidates"))
        result = submodgym.compare(env, {"mine": tmp_path / "m.zip", "first": lambda observation: 0}, episodes=3)
        return result["mine"]["values"], result["first"]["values"]

    alone = submodgym.compare("TownNetwork", {"mine": tmp_path / "m.zip"}, episodes=3)["mine"]["values"]
    mine, first = values(ShortlistWrapper)
    assert mine == values(older)[0] == alone
    # The next agent is shown the wrapper's own version again.
    env = ShortlistWrapper(gym.make("submodgym/TownNetwork-v0", observation="candidates"))
    assert first == submodgym.compare(env, {"first": lambda observation: 0}, episodes=3)["first"]["values"]


def test_the_wrapper_refuses_a_version_that_does_not_exist():
    with pytest.raises(InputError, match="feature_version"):
        ShortlistWrapper(gym.make("submodgym/LumpyKnapsack-v0"), feature_version=99)
