"""An agent that is copied with its environment in mid-episode goes on as the original does."""

import copy
import pickle

import gymnasium as gym
import pytest

from submodgym import make_agent

CAMPAIGN = ("BudgetAllocation", {"n_media": 8, "n_customers": 60, "success": 0.3, "budget": 12})
TOWNS = ("TownTour", {"observation": "candidates"})
TOPICS = ("TopicInfluence", {"n_nodes": 30, "budget": 5})
CASES = [
    (CAMPAIGN, "replan:effort=0.05"),
    (CAMPAIGN, "insensitive-greedy"),
    (CAMPAIGN, "nonadaptive-greedy"),
    (CAMPAIGN, "shielded:base=random,slack=0.3"),
    (CAMPAIGN, "rollout:base=insensitive-greedy,worlds=2"),
    (CAMPAIGN, "random"),
    (TOWNS, "replan:effort=0.01"),
    (("Recommendation", {"n_items": 30, "budget": 30}), "crs-fill:step=0.1"),
    (("MaxKCut", {"n_nodes": 10}), "randomized-greedy"),
    (("SensorPlacement", {"feedback": False}), "k-stochastic-greedy"),
    (("UnknownResponse", {}), "rollout:worlds=2,candidates=1"),
    (TOPICS, "k-stochastic-greedy"),
    (TOPICS, "shielded:base=random,slack=0.5"),
]


def pickled(value):
    return pickle.loads(pickle.dumps(value))


def purchases(env, agent):
    actions = []
    is_over = False
    while not is_over:
        actions.append(agent.act())
        is_over = env.step(actions[-1])[2]
    return actions


@pytest.mark.slow
@pytest.mark.parametrize(("instance", "name"), CASES, ids=[f"{case[0][0]}-{case[1]}" for case in CASES])
def test_a_copy_buys_what_the_original_does(instance, name):
    env = gym.make(f"submodgym/{instance[0]}-v0", **instance[1])
    agent = make_agent(name)
    env.reset(seed=1)
    agent.reset(env, seed=1)
    for _ in range(2):
        env.step(agent.act())
    copies = [copy.deepcopy((env, agent)), pickled((env, agent))]
    agent.act()  # A choice that is not bought yet must be copied too.
    copies.append(copy.deepcopy(copy.deepcopy((env, agent))))
    expected = purchases(env, agent)
    assert len(expected) > 1
    for pair in copies:
        assert purchases(*pair) == expected


@pytest.mark.slow
@pytest.mark.parametrize("instance", [CAMPAIGN, TOWNS], ids=["campaign", "towns"])
def test_replan_goes_on_from_what_another_bought(instance):
    env = gym.make(f"submodgym/{instance[0]}-v0", **instance[1])
    env.reset(seed=1)
    env.step(int(env.action_masks().argmax()))
    agent = make_agent("replan:effort=0.01")
    agent.reset(env, seed=1)
    assert len(purchases(env, agent)) > 3
