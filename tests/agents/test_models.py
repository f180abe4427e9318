"""Stable-Baselines3's models play as they do in their own `predict` loop."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from helpers import plain_loop, within, without_times
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from submodgym import InputError, compare, make_agent

EPISODES = 8


def campaign(**options):
    """Every medium has a slot for each unit of the budget, so no action is ever illegal."""
    sizes = {"n_media": 5, "n_customers": 40, "slots": 6, "budget": 6, "success": 0.3}
    return gym.make("submodgym/BudgetAllocation-v0", **sizes | options)


def restless(model):
    """Large random weights, so that its choices hang on every detail of what it sees. It never stops early."""
    torch.manual_seed(0)
    with torch.no_grad():
        for weights in model.policy.parameters():
            weights.normal_(0, 0.5)
        last = model.policy.q_net.q_net[-1] if isinstance(model, DQN) else model.policy.action_net
        last.bias[-1] = -1e4
    return model


def greedy(model, prepare=lambda obs: obs):
    return lambda obs: model.predict(prepare(obs), deterministic=True)[0]


def values(env, agent, **how):
    return compare(env, {"model": agent}, episodes=EPISODES, **how)["model"]["values"]


@pytest.fixture(scope="module")
def normalised(tmp_path_factory):
    folder, envs = tmp_path_factory.mktemp("models"), VecNormalize(DummyVecEnv([lambda: campaign(observation="flat")]))
    model = restless(PPO("MlpPolicy", envs, n_steps=64, n_epochs=1, seed=0).learn(64))
    model.save(folder / "model.zip"), envs.save(folder / "stats.pkl")
    expected = plain_loop(campaign(observation="flat"), greedy(model, envs.normalize_obs), EPISODES)
    return model, folder, expected


@pytest.mark.slow
def test_a_model_brings_its_normaliser(normalised):
    model, _, expected = normalised
    raw = plain_loop(campaign(observation="flat"), greedy(model), EPISODES)
    assert values(campaign(), model) == values(campaign(observation="flat"), model, jobs=2) == expected != raw
    assert values(campaign(), make_agent(model, normalize=False)) == raw


def test_a_saved_model_needs_its_saved_normaliser(normalised):
    model, folder, expected = normalised
    for agent in (
        make_agent(folder / "model.zip", normalize=folder / "stats.pkl"),
        make_agent(model.policy, normalize=model.get_env()),
        f"{folder}/model.zip:normalize={folder}/stats.pkl",
    ):
        assert values(campaign(), agent) == expected
    path = folder / "model.zip"
    for saved in (path, PPO.load(path), PPO.load(path, campaign(observation="flat"))):
        with pytest.raises(InputError, match="needs the VecNormalize"):
            make_agent(saved)
    with pytest.raises(InputError, match="no VecNormalize"):
        make_agent(model, normalize=folder / "model.zip")
    with pytest.raises(InputError, match="does not fit"), pytest.warns(UserWarning, match="no statistics"):
        make_agent(model, normalize=VecNormalize(DummyVecEnv([lambda: campaign(observation="flat", n_media=4)])))


def test_normalised_integers_are_warned_of():
    envs = VecNormalize(DummyVecEnv([campaign]), norm_obs_keys=["bought", "remaining"])
    envs.reset()
    with pytest.warns(UserWarning, match="integer observations.*observation='flat'"):
        result = compare(campaign(), [PPO("MultiInputPolicy", envs, seed=0)], episodes=2)
    assert "observation='flat'" in str(result)


@pytest.mark.parametrize("algorithm", [PPO, MaskablePPO, DQN])
def test_a_flattened_model_and_its_bare_policy(algorithm):
    env = gym.wrappers.FlattenObservation(campaign())
    model = restless(algorithm("MlpPolicy", env, **{"buffer_size": 10} if algorithm is DQN else {}))
    expected = plain_loop(env, greedy(model), EPISODES)
    assert values(env, model) == values(env, model.policy) == values(campaign(), model) == expected and any(expected)


def test_a_recurrent_model_remembers_within_an_episode_only():
    env = campaign(observation="flat")
    model, memory = restless(RecurrentPPO("MlpLstmPolicy", env, policy_kwargs={"lstm_hidden_size": 8})), [None]

    def remembering(obs):
        first = np.array([env.unwrapped.state.spent == 0])
        action, memory[0] = model.predict(obs, memory[0], first, deterministic=True)
        return action

    expected = plain_loop(env, remembering, EPISODES)
    assert values(env, model) == values(env, model, jobs=2) == expected != plain_loop(env, greedy(model), EPISODES)
    with pytest.raises(InputError, match="recurrent"):
        values(env, make_agent("shielded", base=model))


def test_a_stochastic_policy_draws_by_its_chances():
    env = gym.make("submodgym/StochasticKnapsack-v0", values=[[1], [10]], level_probs=[1], costs=1, budget=1)
    model = PPO("MultiInputPolicy", env)
    with torch.no_grad():
        model.policy.action_net.weight.zero_()
        model.policy.action_net.bias.copy_(torch.tensor([0.5, 0.3, 0.2]).log())
    agents = {"likeliest": model, "sampled": make_agent(model, deterministic=False)}
    one, two = (compare(env, agents, episodes=300, jobs=jobs) for jobs in (1, 2))
    assert one["likeliest"]["mean"] == 1 and within(one["sampled"]["values"], 3.5)
    assert without_times(one) == without_times(two) and one["sampled"]["certified"] < 0.35


def test_a_continuous_model_plays_through_its_action_wrapper():
    env = gym.wrappers.TransformAction(campaign(observation="flat"), np.argmax, gym.spaces.Box(-1, 1, (5,)))
    model = SAC("MlpPolicy", env, buffer_size=10, seed=0)
    assert values(env, model) == plain_loop(env, greedy(model), EPISODES)
    with pytest.raises(InputError, match="actions"):
        values(env.unwrapped, model)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_weights_that_are_not_finite_are_refused(bad):
    model = PPO("MultiInputPolicy", campaign())
    with torch.no_grad():
        model.policy.action_net.bias[0] = bad
    for given in (model, model.policy):
        with pytest.raises(InputError, match="not finite"):
            make_agent(given)


@pytest.mark.parametrize("policy", ["LinearPolicy", "MlpPolicy"])
def test_an_ars_model_and_its_archive_take_their_best_legal_action(policy, tmp_path):
    from sb3_contrib import ARS

    env = gym.make("submodgym/StochasticKnapsack-v0", n_items=6, observation="flat")
    model = ARS(policy, env, n_delta=2, zero_policy=False, seed=0).learn(30)
    model.save(tmp_path / "ars.zip")
    for agent in map(make_agent, (model, tmp_path / "ars.zip")):
        observation, _ = env.reset(seed=0)
        agent.reset(env)
        assert agent.act(observation) == model.predict(observation, deterministic=True)[0]
        assert compare(env, {"ars": agent}, episodes=3)["ars"]["illegal_actions"] == 0
