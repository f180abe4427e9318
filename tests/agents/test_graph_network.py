"""The graph network: its sums, its two backends, what it must not depend on, and the shipped weights."""

import gymnasium as gym
import numpy as np
import pytest
from helpers import SAMPLES, build, python

import submodgym
from submodgym import InputError, World, make_agent
from submodgym.agents.graph.inputs import Link, batch_of, view_of
from submodgym.agents.graph.layers import shapes
from submodgym.agents.graph.network import GraphNetwork
from submodgym.agents.graph.schemas import SCHEMAS
from submodgym.agents.learned import WEIGHTS, NetworkAgent, load_network, shipped
from submodgym.envs.observations.candidates import candidates_of
from submodgym.envs.registry import BUILT_IN, TASKS


def untrained(problem):
    """Random weights, so that every input and route counts."""
    rng, family = np.random.default_rng(0), problem.family
    sizes = shapes(SCHEMAS[family.name], 8)
    weights = {name: (0.5 * rng.normal(size=size) / size[0] ** 0.5).astype(np.float32) for name, size in sizes.items()}
    return GraphNetwork(weights, {"family": family.name, "rounds": 2})


def after(problem, *actions):
    state = problem.start()
    for action in actions:
        state.play(action, World(1))
    return state


def scores(problem, *actions):
    return untrained(problem).score_views([view_of(after(problem, *actions))])[0]


def test_the_sum_along_edges_and_its_gradient_are_those_of_a_matrix():
    import torch

    from submodgym.agents.training.graph_module import Gather

    rng = np.random.default_rng(0)
    link = Link(rng.integers(5, size=30), rng.integers(7, size=30), rng.normal(size=30).astype(np.float32), 5, 7)
    matrix = np.zeros((5, 7), np.float32)
    np.add.at(matrix, (link.receivers, link.senders), link.weights)
    rows, pull = torch.tensor(rng.random((7, 3), np.float32), requires_grad=True), rng.random((5, 3), np.float32)
    sums = Gather.apply(rows, link)
    sums.backward(torch.tensor(pull))
    assert sums.detach().numpy() == pytest.approx(matrix @ rows.detach().numpy(), abs=1e-5)
    assert rows.grad.numpy() == pytest.approx(matrix.T @ pull, abs=1e-5)


@pytest.mark.parametrize("name", BUILT_IN)
def test_numpy_on_one_state_equals_torch_on_several(name):
    from submodgym.agents.training.graph_module import GraphModule

    problem = build(name)
    network = shipped(name) if name in (*TASKS, "MaxKCut") else untrained(problem)
    module = GraphModule(SCHEMAS[problem.family.name], len(network.weights["own"]), network.facts["rounds"])
    for key, array in module.arrays().items():
        array[...] = network.weights[key]
    states = [after(problem, 0), after(build(name, instance_seed=1)), after(problem, 1)]
    states = [state for state in states if not state.finished]
    theirs = module(batch_of(module.schema, [view_of(state) for state in states]))[0].detach().numpy()
    for state, row in zip(states, theirs, strict=True):
        ours, legal = network.score_views([view_of(state)])[0], state.legal()
        assert np.array_equal(np.isfinite(ours), legal) and ours[legal] == pytest.approx(row[legal], rel=1e-3, abs=1e-2)


def test_scores_follow_the_media_and_ignore_order_and_units():
    rng = np.random.default_rng(0)
    pairs = [(f"m{v}", f"c{u}") for v in range(6) for u in range(20) if rng.random() < 0.4]
    costs, worth = {f"m{v}": 1 + rng.random() for v in range(6)}, {u: 1 + rng.random() for _, u in pairs}

    def by_medium(edges, money, value):
        priced, valued = ({key: unit * x for key, x in part.items()} for part, unit in ((costs, money), (worth, value)))
        problem = build(
            "BudgetAllocation", graph=edges, costs=priced, worth=valued, budget=5 * money, slots=2, success=0.4
        )
        return dict(zip(problem.labels, scores(problem), strict=True))

    plain = by_medium(pairs, 1, 1)
    assert by_medium(pairs[::-1], 9000, 1e-4) == pytest.approx(plain, abs=1e-3) and np.ptp([*plain.values()]) > 0.1


def test_it_sees_overlaps_that_no_gain_shows():
    sets = {"a": "12", "b": "12", "c": "34"}
    problem = build("BudgetAllocation", graph=[(v, u) for v in sets for u in sets[v]], slots=1, success=1, budget=2)
    a, b, c = scores(problem)
    assert len(np.unique(candidates_of(problem.start())[0][:2], axis=0)) == 1 and a == pytest.approx(b) != c


def test_its_inputs_grow_with_the_edges():
    def cells(size):
        batch = batch_of(SCHEMAS["lattice"], [view_of(build("PlantedCover", size=size).start())])
        return sum(rows.size for rows in batch.inputs.values()) + sum(
            len(link.weights) for link in batch.links.values()
        )

    assert 9 < cells("large") / cells("small") < 11


@pytest.mark.slow
@pytest.mark.parametrize(
    ("task", "name", "options"),
    [
        ("PlantedCover", "BudgetAllocation", {"n_media": 8, "n_customers": 60, "budget": 9, "budget_mode": "soft"}),
        ("PlantedCover", "Influence", {"n_nodes": 20, "budget": 4}),
        ("EarlyExit", "PowerAllocation", {"stations": 5, "budget": 4, "clustered": True}),
        ("LumpyKnapsack", "StochasticKnapsack", {"values": [[3, 5]], "level_probs": [0.5, 0.5], "costs": 0}),
        ("NicheRecommendation", "ActiveLearning", {"budget": 10}),
        ("PlantedCut", "MaxKCut", {"graph": [("a", "b", -2), ("b", "c", 1)], "weight": "weight"}),
        ("TopicMatching", "SensorPlacement", {"budget": [1, 0, 2]}),
    ],
)
def test_a_network_runs_on_any_instance_of_its_family(task, name, options):
    row = submodgym.compare(name, {"net": WEIGHTS / f"{task}.safetensors"}, episodes=2, **options)["net"]
    assert row["mean"] > 0 and row["illegal_actions"] == 0


def test_it_stops_once_nothing_can_gain():
    problem = build("BudgetAllocation", graph=[("a", "x"), ("b", "x")], slots=1, success=1, budget=2)
    state = problem.start()
    for action in NetworkAgent(untrained(problem)).play(state, None):
        state.play(action, World(0))
    assert (state.value, state.spent) == (1, 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("task", "episodes"),
    [("PlantedCover", 10), ("PlantedCut", 10), ("TopicMatching", 40), ("LumpyKnapsack", 100), ("EarlyExit", 150)],
)
def test_learned_is_clearly_two_percent_ahead_of_greedy(task, episodes):
    assert (
        submodgym.benchmark("learned", task, episodes=episodes, seed=3)["learned"]["tasks"][task]["lead_ci95"][0] > 0.02
    )


@pytest.mark.slow
def test_every_task_ships_a_small_network_that_runs_without_torch():
    assert all(shipped(task).facts["env"] == f"submodgym/{task}-v0" for task in TASKS)
    assert sum(path.stat().st_size for path in WEIGHTS.iterdir()) < 2e6
    code = "import submodgym as s, sys; s.compare('TopicMatching', 'learned', episodes=2)"
    assert python(code + "; print('torch' in sys.modules)") == "False\n"


@pytest.mark.slow
def test_more_samples_are_never_worse_and_need_a_plan():
    file = f"{WEIGHTS / 'MaxKCut.safetensors'}:samples=4"
    agents = {"one": "learned", "four": "learned:samples=4", "file": file}
    result = submodgym.compare("MaxKCut", agents, episodes=8, resample=True, n_nodes=50)
    one, four = np.array(result["one"]["values"]), np.array(result["four"]["values"])
    assert (four >= one).all() and (four > one).any() and result["file"]["values"] == four.tolist()
    with pytest.raises(InputError, match="left to chance"):
        submodgym.compare("EarlyExit", "learned:samples=2")


def test_an_agent_that_is_overruled_goes_on_from_where_it_is():
    env, agent = gym.make("submodgym/PlantedCover-v0"), make_agent("learned")
    env.reset(seed=0)
    agent.reset(env)
    env.step((agent.act() + 1) % 70)
    state = env.unwrapped.state
    assert agent.act() == shipped("PlantedCover").score_views([view_of(state)]).argmax()


def test_damaged_and_later_files_are_refused(tmp_path):
    good, path = load_network(SAMPLES / "model-2.safetensors"), tmp_path / "m.safetensors"
    for weights, facts in (({"own": good.weights["own"][1:]}, {}), ({}, {"rounds": 10**9}), ({}, {"family": "x"})):
        GraphNetwork(good.weights | weights, good.facts | facts).save(path)
        with pytest.raises(InputError, match="damaged"):
            make_agent(path)
    GraphNetwork(good.weights, good.facts | {"graph_version": 9}).save(path)
    with pytest.raises(InputError, match="graph version 9"):
        make_agent(path).check(build("SensitiveTrap"))


def test_a_signed_cut_is_played_through_its_losses_and_ends_at_its_highest():
    camps = [(a, b, -2 if a // 10 == b // 10 else 1) for a in range(20) for b in range(a)]
    for graph, best in ((camps, 100), ([("a", "b", -1)], 0)):
        result = submodgym.compare("MaxKCut", "learned", episodes=2, graph=graph, weight="weight", n_types=2)
        assert result["learned"]["mean"] == best


def test_a_graph_network_keeps_to_a_soft_budget():
    agents = {"net": WEIGHTS / "PlantedCover.safetensors"}
    options = {"n_media": 8, "n_customers": 60, "budget": 3, "budget_mode": "soft"}
    assert submodgym.compare("BudgetAllocation", agents, episodes=2, **options)["net"]["mean_cost"] == 3
