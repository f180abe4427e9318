"""What a learner sees and earns: costs with their ways, one mask, the constraints' arrays, and the whole score."""

import dataclasses
import json
import zipfile

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import data_equivalence
from helpers import SAMPLES

import submodgym
from submodgym import DataFile, GainsWrapper, GraphWrapper, InputError, Limit, ShieldWrapper, compare, make_agent
from submodgym.agents.learned import load_network
from submodgym.envs.observations.candidates import candidates_of

REACH = [("a", "x", 0.5), ("a", "y", 0.5), ("b", "y", 0.8), ("c", "z", 0.3)]
PLACES = {"H": 0, "a": 4, "b": 1, "c": 2}  # On a line.


def ways(places):
    return [(one, other, abs(places[one] - places[other])) for one in places for other in places if one != other]


def campaign(**options):
    return gym.make("submodgym/BudgetAllocation-v0", **{"graph": REACH, "slots": 3, "budget": 10, **options})


def tour(**options):
    return campaign(start="H", travel=ways(PLACES), **options)


def column(env, name):
    return env.unwrapped.problem.family.columns.index(name)


def densest(observation):
    return int(observation["candidates"][:, 3].argmax())


def test_the_densest_candidate_on_a_tour_is_the_baselines_choice():
    result = compare("TownTour", [densest, "density-greedy"], observation="candidates", episodes=4)
    assert result["densest"]["values"] == pytest.approx(result["density-greedy"]["values"])


def test_a_slots_costs_include_the_way_there_and_a_block_leaves_the_way_back():
    env = GainsWrapper(tour(observation="graph"))
    observation, _ = env.reset(seed=0)
    cost = env.unwrapped.problem.family.graph.nodes.index("cost")
    assert observation["nodes"][:3, cost].tolist() == [5, 2, 3]
    assert observation["candidates"][:3, 3] == pytest.approx(np.array([1 / 5, 0.8 / 2, 0.3 / 3]) / (0.8 / 2))
    # A third slot of a would cost 3, and 8 for the ways, which is more than 10.
    assert observation["level_gains"][:3, 0].tolist() == [0, 0, 1]
    assert observation["level_gains"][:2, 4] == pytest.approx([0.5, 0.6])
    observation, *_ = env.step(1)
    assert observation["nodes"][:3, cost].tolist() == [4, 1, 2]


def test_an_items_costs_include_the_way_there():
    travel = ways({"H": 0, "0": 4, "1": 1})
    options = {"values": [[6], [3]], "level_probs": [1], "costs": 1, "budget": 20, "start": "H", "travel": travel}
    env = GainsWrapper(gym.make("submodgym/StochasticKnapsack-v0", observation="graph", **options))
    observation, _ = env.reset(seed=0)
    assert observation["candidates"][:2, 3] == pytest.approx([(6 / 5) / (3 / 2), 1])
    assert observation["candidates"][:2, column(env, "expected cost / remaining")] == pytest.approx([5 / 20, 2 / 20])
    assert observation["nodes"][:2, env.unwrapped.problem.family.graph.nodes.index("cost")].tolist() == [5, 2]


@pytest.mark.parametrize("file", ["model-1.safetensors", "model-2.safetensors"])
def test_a_stored_network_reads_the_costs_that_it_was_trained_on(file):
    """At the start, with every block in reach, version 1 shows a tour as if there were no ways."""
    network = load_network(SAMPLES / file)
    retrained = dataclasses.replace(network, facts=network.facts | {"feature_version": 2})

    def scores(network, env):
        return network.score_states([env.unwrapped.state], [env.action_masks()])[0]

    assert np.array_equal(scores(network, tour(budget=12)), scores(network, campaign(budget=12)))
    assert not np.array_equal(scores(retrained, tour(budget=12)), scores(retrained, campaign(budget=12)))


@pytest.mark.slow
@pytest.mark.parametrize(("version", "first_density"), [(1, 1.0), (2, 0.5)])
def test_a_stored_stock_model_reads_the_costs_that_it_was_trained_on(tmp_path, monkeypatch, version, first_density):
    from stable_baselines3 import PPO

    from submodgym.agents.training import inference

    env = tour(observation="candidates")
    PPO("MultiInputPolicy", env).save(tmp_path / "m.zip")
    with zipfile.ZipFile(tmp_path / "m.zip", "a") as archive:
        archive.writestr("submodgym.json", json.dumps({"format": 1, "feature_version": version}))
    seen = []
    scores = inference.scores
    monkeypatch.setattr(inference, "scores", lambda *given: seen.append(given[1]) or scores(*given))
    agent = make_agent(tmp_path / "m.zip")
    agent.reset(env, seed=0)
    agent.act()
    assert seen[0]["candidates"][0, 3] == pytest.approx(first_density)


def masks_in(observation, n_actions):
    if isinstance(observation, gym.spaces.GraphInstance):
        return [observation.nodes[:n_actions, 1]]
    return [observation[name][:n_actions, 1] for name in ("candidates", "nodes") if name in observation]


STACKS = {
    "candidates": ("candidates", [ShieldWrapper]),
    "graph": ("graph", [ShieldWrapper]),
    "gains outside": ("graph", [ShieldWrapper, GainsWrapper]),
    "gains inside": ("graph", [GainsWrapper, ShieldWrapper]),
    "Graph space outside": ("graph", [ShieldWrapper, GraphWrapper]),
    "Graph space inside": ("graph", [GraphWrapper, ShieldWrapper]),
}


@pytest.mark.parametrize("stack", STACKS)
def test_every_copy_of_the_mask_agrees_under_the_shield(stack):
    kind, wrappers = STACKS[stack]
    env = campaign(observation=kind)
    for wrapper in wrappers:
        env = wrapper(env)
    for seed in range(4):
        observation, info = env.reset(seed=seed)
        assert info["action_mask"].sum() < env.unwrapped.action_masks().sum()
        is_over = False
        while True:
            mask = env.get_wrapper_attr("action_masks")()
            copies = [info["action_mask"], *masks_in(observation, len(mask))]
            assert len(copies) > 1 and all(np.array_equal(each, mask) for each in copies)
            if is_over:
                break
            refused, *_ = env.step(int(mask.argmin()))
            assert data_equivalence(refused, observation)
            observation, _, is_over, _, info = env.step(int(mask.argmax()))
    bare, _ = env.unwrapped.reset(seed=0)
    assert masks_in(bare, 4)[0].all()


def test_the_shields_mask_reaches_a_flattened_and_a_vector_observation():
    env = ShieldWrapper(gym.wrappers.FlattenObservation(campaign(observation="candidates")))
    flat, info = env.reset(seed=0)
    assert np.array_equal(
        gym.spaces.unflatten(env.unwrapped.observation_space, flat)["candidates"][:, 1], info["action_mask"]
    )
    options = {"graph": REACH, "budget": 5, "observation": "candidates"}
    envs = gym.make_vec("submodgym/BudgetAllocation-v0", 3, "sync", wrappers=[ShieldWrapper], **options)
    observation, info = envs.reset(seed=0)
    assert np.array_equal(observation["candidates"][..., 1], info["action_mask"]) and not info["action_mask"].all()


def test_an_agent_that_reads_the_candidates_keeps_to_the_shield():
    def last_legal(observation):
        return int(np.flatnonzero(observation["candidates"][:, 1])[-1])

    def noting_stop(observation):
        shown.append(observation["candidates"][-1, 1])
        return last_legal(observation)

    agent = make_agent(last_legal, observation="candidates")
    inside = compare(ShieldWrapper(campaign(), slack=0.1), [agent], episodes=4)
    assert inside["last_legal"]["illegal_actions"] == 0 and inside["last_legal"]["mean"] > 0
    shown = []
    base = make_agent(noting_stop, observation="candidates")
    compare(campaign(), [make_agent("shielded", base=base, slack=0.1)], episodes=4)
    assert set(shown) == {0}


@pytest.mark.parametrize("name", ["ActiveSearch", "UnknownResponse", "MaxKCut"])
def test_the_shield_refuses_an_environment_where_it_guarantees_nothing(name):
    env = gym.make(f"submodgym/{name}-v0")
    with pytest.raises(InputError, match=f"guarantees nothing here, since {env.unwrapped.problem.broken_premise}"):
        ShieldWrapper(env)


def test_the_graph_space_holds_the_constraints_and_the_gains():
    links = [("H", "b"), ("b", "c"), ("c", "a")]
    limits = [Limit("a", at_most=2), Limit("all", at_most=4, measure="count")]
    env = GraphWrapper(GainsWrapper(tour(observation="graph", links=links, limits=limits)))
    env.reset(seed=0)
    graph, *_ = env.step(1)
    assert graph in env.observation_space

    def of_actions(name):
        return graph.nodes[:4, np.array(env.node_columns) == name].T

    assert of_actions("position").tolist() == [[0, 1, 0, 0]]
    assert of_actions("linked").tolist() == [[0, 1, 1, 0]]
    assert of_actions("way")[0] == pytest.approx([0.3, 0, 0.1, 0])
    assert of_actions("way_back")[0] == pytest.approx([0.4, 0.1, 0.2, 0])
    assert of_actions("limits")[:, 0] == pytest.approx([1, 0.75])
    assert of_actions("limit_use")[:, 0] == pytest.approx([0.5, 0.25])
    assert np.array_equal(of_actions("candidates").T, candidates_of(env.unwrapped.state)[0])
    edges = dict(zip(env.edge_columns, graph.edges.T, strict=True))
    assert sorted(graph.edge_links[edges["link"] == 1].tolist()) == [[0, 2], [1, 2], [2, 0], [2, 1]]
    on_the_line = np.array([4, 1, 2, 0])[graph.edge_links[edges["travel"] == 1]]
    assert len(on_the_line) == 12
    assert edges["way"][edges["travel"] == 1] == pytest.approx(np.abs(np.diff(on_the_line)[:, 0]) / 10)


@pytest.mark.parametrize("name", ["Influence", "StochasticKnapsack", "MaxKCut"])
def test_the_graph_space_holds_limits_and_gains_in_every_family(name):
    limits = [Limit("all", at_most=2, measure="count")]
    env = GraphWrapper(GainsWrapper(gym.make(f"submodgym/{name}-v0", observation="graph", limits=limits)))
    graph, _ = env.reset(seed=0)
    assert graph in env.observation_space and graph.nodes[0, env.node_columns.index("limit_use")] == 0.5


@pytest.mark.parametrize("first_action", ["buy", "stop", "illegal"])
def test_the_rewards_sum_to_the_score_with_a_start(first_action):
    env = gym.make("submodgym/TownNetwork-v0", observation="candidates")
    envs = gym.make_vec("submodgym/TownNetwork-v0", 1, observation="candidates")
    for seed in (0, None):
        _, info = env.reset(seed=seed)
        envs.reset(seed=seed)
        assert env.unwrapped.state.value > 0
        mask = info["action_mask"]
        action = {"buy": mask.argmax(), "stop": len(mask) - 1, "illegal": mask.argmin()}[first_action]
        total = 0.0
        is_over = False
        while not is_over:
            _, reward, is_over, _, info = env.step(action)
            assert envs.step(np.array([action]))[1] == pytest.approx([reward])
            total += reward
            action = info["action_mask"].argmax()
        assert total == pytest.approx(env.unwrapped.state.value)


@pytest.mark.filterwarnings("error")
def test_compare_scores_the_return_that_gymnasium_records():
    env = gym.wrappers.RecordEpisodeStatistics(campaign(graph=[("a", "x", 1), ("b", "y", 1)], slots=1, start="a"))
    env.reset(seed=0)
    start = env.unwrapped.state.copy()
    assert env.step(1)[4]["episode"]["r"] == 2 == compare(env, [lambda _: 1], episodes=2)["<lambda>"]["mean"]
    env.unwrapped.state = start
    assert env.unwrapped.step(1)[1] == 2


def test_a_spec_with_option_objects_survives_json(saved):
    prices = DataFile(str(saved("medium;price;staff\na;1,5;2\nb;2,5;1\nc;1,0;1\n")), decimal=",", column="price")
    staff = dataclasses.replace(prices, column="staff")
    for limits in (Limit("a", at_most=3), [Limit(["a", "b"], at_most=3, measure=staff), Limit("c", at_most=1)]):
        env = campaign(costs=prices, limits=limits)
        again = gym.make(EnvSpec.from_json(env.spec.to_json()))
        assert again.unwrapped.state.costs().tolist() == [1.5, 2.5, 1]
        assert data_equivalence(again.reset(seed=0), env.reset(seed=0))
        assert data_equivalence(again.step(0), env.step(0))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:With fewer than")
@pytest.mark.parametrize("wrapper", [GainsWrapper, gym.wrappers.RecordEpisodeStatistics])
def test_a_graph_policy_of_a_real_task_runs_in_the_benchmark(wrapper, monkeypatch, tmp_path):
    from sb3_contrib import MaskablePPO

    from submodgym.evaluation.suite import ceilings, run

    monkeypatch.setattr(run, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(ceilings, "ROUTE_WORK", 1)  # The bounds are not what is tested.
    model = MaskablePPO(submodgym.GraphPolicy, wrapper(gym.make("submodgym/TownNetwork-v0")), n_steps=8, batch_size=8)
    bare, wrapped = (
        submodgym.benchmark({"mine": model}, "TownNetwork", episodes=2, jobs=1, wrapper=given)["mine"]["lead"]
        for given in (None, wrapper)
    )
    assert bare == wrapped and np.isfinite(bare)
    for other in (tour(), campaign()):
        assert compare(other, {"mine": model}, episodes=2)["mine"]["mean_cost"] > 0
