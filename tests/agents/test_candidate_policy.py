"""`CandidatePolicy`, and any model that was trained on a shortlist, as an agent."""

import functools

import gymnasium as gym
import pytest
from sb3_contrib import MaskablePPO

import submodgym
from submodgym import CandidatePolicy, ShortlistWrapper

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:With fewer than", "ignore:The gap on")]
TASK = "LumpyKnapsack"


def trained(policy, env):
    return MaskablePPO(policy, env, gamma=1, n_steps=32, batch_size=32, seed=0).learn(32)


def values(agent, **options):
    return submodgym.benchmark({"mine": agent}, TASK, episodes=4, **options)["mine"]["tasks"][TASK]["values"]


@pytest.mark.parametrize("policy", ["MultiInputPolicy", CandidatePolicy])
def test_a_shortlists_model_plays_alike_at_any_size_with_or_without_the_wrapper(policy):
    model = trained(policy, ShortlistWrapper(gym.make(f"submodgym/{TASK}-v0")))
    model.save("model.zip")
    for size in ("small", "large"):
        wrapped = values(model, size=size, wrapper=ShortlistWrapper)
        assert values("model.zip", size=size) == wrapped == values(model, size=size)


def test_it_plays_on_a_shortlist_of_another_length():
    model = trained(CandidatePolicy, ShortlistWrapper(gym.make(f"submodgym/{TASK}-v0"), size=4))
    best_only = functools.partial(ShortlistWrapper, size=1)
    assert values(model, wrapper=best_only) == values(lambda observation: 0, wrapper=best_only)


def test_it_trains_on_the_candidates_and_plays_at_another_size():
    model = trained(CandidatePolicy, gym.make(f"submodgym/{TASK}-v0", observation="candidates"))
    model.save("model.zip")
    assert values(model, size="large") == values(MaskablePPO.load("model.zip"), size="large")
    assert min(values(model, size="large")) > 0
    with pytest.raises(submodgym.InputError, match="other observations"):
        submodgym.benchmark(model, "PlantedCut", episodes=2)


def test_it_refuses_what_it_cannot_read():
    with pytest.raises(submodgym.InputError, match="ShortlistWrapper"):
        MaskablePPO(CandidatePolicy, gym.make(f"submodgym/{TASK}-v0"))
    with pytest.raises(submodgym.InputError, match="start"):
        MaskablePPO(CandidatePolicy, ShortlistWrapper(gym.make(f"submodgym/{TASK}-v0")), policy_kwargs={"start": 99})
