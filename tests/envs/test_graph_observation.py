"""The graph observation holds the whole instance, and nothing hidden."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from helpers import build, expected_after, python
from own_problems import Ladder

import submodgym
from submodgym import InputError
from submodgym.envs.observations.drawing import graph_of
from submodgym.envs.registry import BUILT_IN
from submodgym.problems.constraints.choices import first_gains
from submodgym.problems.lattice import later_gains

TINY = np.random.default_rng(0).random((3, 4, 2))


class Seen:
    """An observation after one purchase, by the names of its columns, as a user would read it."""

    def __init__(self, name, **options):
        env = gym.make(f"submodgym/{name}-v0", observation="graph", **options)
        env.reset(seed=1)
        self.state = env.unwrapped.state
        obs, _, _, _, info = env.step(int(np.argmax(self.state.gains() * self.state.legal())))
        columns, real = self.state.problem.family.graph, obs["edge_mask"] == 1
        self.node, self.edge = dict(zip(columns.nodes, obs["nodes"].T, strict=True)), obs["edges"][real]
        self.context = dict(zip(columns.context, obs["context"].tolist(), strict=True))
        self.ends = obs["edge_index"][:, real]
        assert np.array_equal(self.node["legal"][obs["action_node"]], info["action_mask"])
        assert self.context["remaining"] == pytest.approx(self.state.remaining)

    def of(self, kind, column):
        return self.node[column][self.node[kind] == 1].astype(float)

    def edges(self, tail, head):
        """Each end's number within its kind, and the edges' columns."""
        kept = (self.node[tail][self.ends[0]] == 1) & (self.node[head][self.ends[1]] == 1)
        numbers = [
            np.cumsum(self.node[kind], dtype=int)[end[kept]] - 1
            for kind, end in zip((tail, head), self.ends, strict=True)
        ]
        return *numbers, *self.edge[kept].T.astype(float)

    def tries(self, tail):
        """Probabilities by (tail, target, slot)."""
        owners, _, _, levels = self.edges(tail, "slot")
        chances = np.zeros((owners.max() + 1, int(levels.max())))
        chances[owners, levels.astype(int) - 1] = self.of("slot", "chance")
        cube = np.zeros((len(chances), len(self.of("target", "worth")), chances.shape[1]))
        for one, other, weight, level in zip(*self.edges(tail, "target"), strict=True):
            cube[one, other] += weight * chances[one] * (level == 0 or np.arange(1, chances.shape[1] + 1) == level)
        return cube

    def purse(self):
        slots = self.of("element", "slots")
        costs = self.of("slot", "cost").reshape(-1, int(self.of("slot", "level").max()))[: len(slots)]
        return {"slots": slots, "costs": costs, "budget": self.context["budget"]}


@pytest.mark.parametrize(
    "options",
    [
        {"n_media": 5, "n_customers": 40, "worth": np.arange(40), "costs": [1, 2, 3, 4, 5], "resample": True},
        {"success": TINY, "budget": 4},
        {"graph": TINY[..., 0], "weight": "weight", "success": [0.5, 0.25], "budget": 4},
    ],
)
def test_budget_allocation_can_be_rebuilt(options):
    seen = Seen("BudgetAllocation", **options)
    purse = seen.purse() | {"worth": seen.of("target", "worth")}
    other = build("BudgetAllocation", success=seen.tries("element"), **purse).start()
    other.apply(int(seen.of("element", "level").argmax()), tuple(np.flatnonzero(seen.of("target", "reached"))))
    assert other.gains() == pytest.approx(seen.state.gains(), rel=1e-5) and other.spent == seen.state.spent
    assert later_gains(other) == pytest.approx(later_gains(seen.state), rel=1e-2)
    assert seen.of("element", "cost") == pytest.approx(seen.state.costs())


def test_an_unknown_response_can_be_rebuilt_from_the_belief():
    seen = Seen("BudgetAllocation", n_media=5, n_customers=100, prior=(1, 3), slots=3)
    prior, worth = np.column_stack([seen.of("element", "a"), seen.of("element", "b")]), 1 - seen.of("target", "reached")
    other = build("BudgetAllocation", graph=seen.tries("element").any(axis=2), prior=prior, worth=worth, **seen.purse())
    assert first_gains(other) == pytest.approx(seen.state.gains()) and prior.sum() == 20 + 30


def test_a_cascade_can_be_rebuilt():
    options = {"n_nodes": 5, "degree": 1.4, "n_candidates": 3, "success": [0.5, 0.3], "worth": [1, 2, 3, 4, 5]}
    seen = Seen("Influence", **options, resample=True)
    cube = seen.tries("target")
    given = {"graph": cube.any(axis=2), "success": cube.max(axis=1), "worth": seen.of("target", "worth")}
    other = build("Influence", **given, n_candidates=3, **seen.purse())
    for plan in ([0], [1, 1], [2, 0]):
        assert expected_after(other.start(), plan) == pytest.approx(expected_after(seen.state.problem.start(), plan))
    assert seen.of("target", "worth") @ (seen.of("target", "reached") > 0) == seen.state.value


def test_power_allocations_gains_follow_from_its_graph():
    seen = Seen("PowerAllocation", clustered=True, resample=True)
    means, covered, shape = seen.of("target", "worth"), seen.of("target", "reached"), seen.context["gamma_shape"]
    districts = seen.edges("district", "target")[0]
    density = (shape + np.bincount(districts, seen.of("target", "found"))) / (
        shape + np.bincount(districts, means * covered)
    )
    gains = np.cumsum((means * density[districts] * (1 - covered)) @ seen.tries("element"), axis=1)
    assert gains == pytest.approx(seen.state.block_gains(), rel=1e-5)


@pytest.mark.parametrize("name", ["StochasticKnapsack", "Recommendation"])
def test_items_can_be_rebuilt(name):
    seen = Seen(name, n_items=8, resample=True)
    tables = {
        option: seen.of("outcome", column).reshape(8, -1)
        for option, column in (("level_probs", "chance"), ("costs", "cost"))
    }
    if name == "Recommendation":
        items, topics, shares = seen.edges("item", "topic")
        tables |= {"topics": np.zeros((8, 15)), "preference": seen.of("topic", "worth")}
        tables["topics"][items, topics] = shares
    else:
        tables["values"] = seen.of("outcome", "worth").reshape(8, -1)
    other, levels = build(name, budget=seen.context["budget"], **tables).start(), seen.of("item", "level")
    other.apply(int(levels.argmax()), (int(levels.max()),))
    assert other.gains() == pytest.approx(seen.state.gains(), rel=1e-4) and other.spent == seen.state.spent


def test_active_learnings_objective_follows_from_its_graph_which_hides_the_other_labels():
    seen = Seen("ActiveLearning")
    labelled, (teachers, pupils, lessons) = seen.of("point", "label") > 0, seen.edges("point", "point")
    left = ~labelled * seen.of("point", "worth") / (1 + np.bincount(pupils, lessons * labelled[teachers]))
    assert 1 - left.sum() == pytest.approx(seen.state.value, rel=1e-4) and left == pytest.approx(
        seen.of("point", "left"), rel=1e-4
    )
    outcomes, points, _ = seen.edges("outcome", "point")
    revealed = np.arange(3) < seen.of("item", "level")[:, None]
    assert np.array_equal(points[revealed.ravel()[outcomes]], np.flatnonzero(labelled))


def test_graphs_with_types_can_be_rebuilt():
    for name, options in (("MaxKCut", {}), ("TopicInfluence", {"budget": [1, 2, 1]})):
        seen = Seen(name, n_nodes=6, degree=1.2, resample=True, **options)
        (tails, heads, weights), cube = seen.edges("pair", "pair"), np.zeros((6, 6, 3))
        cube[tails // 3, heads // 3, tails % 3] = weights
        limits = seen.of("type", "remaining") + seen.of("pair", "chosen").reshape(6, 3).sum(axis=0)
        given = (
            {"graph": cube[..., 0], "weight": "weight"} if seen.context["cut"] else {"success": cube, "budget": limits}
        )
        other, problem = build(name, **given), seen.state.problem
        assert np.array_equal(other.rules.limits, problem.rules.limits)
        for plan in ([0, 4], [5, 9], [1, 17]):
            assert expected_after(other.start(), plan) == pytest.approx(expected_after(problem.start(), plan))


def test_sensors_can_be_rebuilt():
    seen = Seen("SensorPlacement", n_locations=4, n_steps=60, feedback=True, budget=3, resample=True)
    readings = seen.edges("pair", "moment")[2].reshape(4, 3, 60).transpose(2, 0, 1)
    other = build("SensorPlacement", readings=readings[seen.of("moment", "reached") == 1], bins=1)
    assert first_gains(other) * seen.state.legal() == pytest.approx(seen.state.gains())


@pytest.mark.parametrize("name", [name for name in BUILT_IN if name != "ActiveLearning"])
def test_resampled_instances_share_one_space_in_a_vector_env_too(name):
    options = {"observation": "graph", "resample": True}
    envs, single = gym.make_vec(f"submodgym/{name}-v0", 12, **options), gym.make(f"submodgym/{name}-v0", **options)
    assert single.observation_space == gym.make(single.spec.id, observation="graph", instance_seed=5).observation_space
    first, info = envs.reset(seed=0)
    actions = info["action_mask"].argmax(axis=1)
    assert first in envs.observation_space and data_equivalence(
        single.reset(seed=3)[0], {k: v[3] for k, v in first.items()}
    )
    assert data_equivalence({k: v[3] for k, v in envs.step(actions)[0].items()}, single.step(actions[3])[0])


def test_the_wrapper_gives_gymnasiums_graph_space():
    env = submodgym.GraphWrapper(gym.make("submodgym/MaxKCut-v0", observation="graph", resample=True))
    with pytest.warns(UserWarning, match="different from the unwrapped"):
        check_env(env, skip_render_check=True)
    graph, _ = env.reset(seed=0)
    assert len(graph.edge_links) == 3 * (len(env.unwrapped.problem.data.heads) + 2 * 40)
    assert graph.nodes[0, -5:].tolist() == [40, 40, 0, 0, 1]
    result = submodgym.compare(env, [lambda graph: int(graph.nodes[:, 1].argmax())], episodes=2)
    assert result["<lambda>"]["mean_cost"] == 40
    with pytest.raises(InputError, match="observation='graph'"):
        submodgym.GraphWrapper(gym.make("submodgym/MaxKCut-v0"))


def test_what_the_graph_cannot_hold_is_said():
    with pytest.raises(InputError, match=r"graph observation of .* GiB.* observe candidates"):
        gym.make("submodgym/MaxKCut-v0", n_nodes=2000, degree=200, n_types=1000, observation="graph")
    with pytest.raises(InputError, match="larger unit"):
        gym.make("submodgym/BudgetAllocation-v0", budget=1e31, observation="graph")
    with pytest.warns(UserWarning, match="neither its objective"):
        submodgym.SubmodularEnv(problem=Ladder(0), observation="graph")


@pytest.mark.slow
def test_a_problem_that_a_fresh_process_unpickles_keeps_its_graph_and_its_network(tmp_path):
    problem = build("PlantedCut")
    path = tmp_path / "problem.pickle"
    path.write_bytes(pickle.dumps(problem))
    printed = python(
        "import pathlib, pickle\n"
        "from submodgym.agents.learned import shipped_name\n"
        "from submodgym.envs.observations.drawing import graph_of\n"
        f"problem = pickle.loads(pathlib.Path({str(path)!r}).read_bytes())\n"
        "graph = graph_of(problem.start())\n"
        "print(shipped_name(problem), graph.is_whole, len(graph.edges))"
    )
    assert printed.split() == ["PlantedCut", "True", str(len(graph_of(problem.start()).edges))]
