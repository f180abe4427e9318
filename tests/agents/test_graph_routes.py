"""`GraphPolicy` under links and travel."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO

import submodgym
from submodgym.agents.graph.inputs import view_of
from submodgym.agents.learned import shipped

pytestmark = pytest.mark.slow
RING = [(number, (number + 1) % 6) for number in range(6)]
WAYS = np.abs(np.arange(6)[:, None] - np.arange(6)) / 10
SIZES = {
    "BudgetAllocation": {"n_media": 6, "n_customers": 30, "slots": 2, "success": 0.4, "budget": 5},
    "Recommendation": {"n_items": 6},
    "SensorPlacement": {"n_locations": 6},
}


def make(name="BudgetAllocation", **routes):
    return gym.make(f"submodgym/{name}-v0", observation="graph", **SIZES[name], **routes)


def model_on(env, **options):
    return MaskablePPO(submodgym.GraphPolicy, env, n_steps=8, batch_size=8, n_epochs=1, seed=0, policy_kwargs=options)


@torch.no_grad()
def scores(model, observation):
    tensors, _ = model.policy.obs_to_tensor(observation)
    return model.policy.mlp_extractor.forward_actor(model.policy.extract_features(tensors))[0].numpy()


def rewired(observation, table):
    """Swap two elements in the table alone, so that nothing else tells of the change."""
    order = np.arange(len(observation[table]))
    order[[1, 3]] = [3, 1]
    return observation | {table: observation[table][np.ix_(order, order)]}


@pytest.mark.parametrize(("name", "table"), [*((name, "links") for name in SIZES), ("BudgetAllocation", "travel")])
def test_its_scores_follow_the_links_and_the_ways_and_survive_saving(name, table):
    env = make(name, start=0, **{table: RING if table == "links" else WAYS})
    model = model_on(env).learn(8)
    observation, _ = env.reset(seed=0)
    assert not np.array_equal(scores(model, observation), scores(model, rewired(observation, table)))
    model.save("model.zip")
    assert np.array_equal(scores(MaskablePPO.load("model.zip"), observation), scores(model, observation))


def test_a_saved_model_of_version_1_goes_on_reading_no_links(monkeypatch):
    env = make(start=0, links=RING)
    with monkeypatch.context() as earlier:
        earlier.setattr(submodgym.GraphPolicy, "_may_read_routes", False)
        model = model_on(env).learn(8)
    model.save("model.zip")
    observation, _ = env.reset(seed=0)
    loaded = MaskablePPO.load("model.zip", env)
    assert np.array_equal(scores(loaded, rewired(observation, "links")), scores(model, observation))
    result = submodgym.compare(env, {"file": "model.zip", "model": model}, episodes=10)
    assert result["file"]["values"] == result["model"]["values"]
    assert loaded.learn(8).num_timesteps == 8


def test_it_starts_from_a_shipped_network_with_that_networks_scores():
    env = submodgym.GainsWrapper(make(start=0, links=RING))
    model = model_on(env, **submodgym.GraphPolicy.starting_from("PlantedCover"))
    observation, _ = env.reset(seed=0)
    state = env.unwrapped.state
    expected = shipped("PlantedCover").score_views([view_of(state)])[0]
    assert scores(model, observation)[:-1][state.legal()] == pytest.approx(expected[state.legal()], abs=1e-3)
