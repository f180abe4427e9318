"""Active search: its model, `ens`, and that the real labels stay in the world."""

import copy
import gc
import types

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import submodgym
from submodgym.envs.active_search.problem import Labels
from submodgym.envs.observations.hooks import shortlist_rows

POINTS = np.random.default_rng(0).normal(size=(60, 3))


def labels(seed):
    return (np.random.default_rng(seed).random(60) < 0.2) | (np.arange(60) == 7)


def make(seed, **options):
    return gym.make(
        "submodgym/ActiveSearch-v0", data=POINTS, targets=labels(seed), known=[7], neighbours=5, budget=10, **options
    )


def chances(seen):
    near = np.argsort(np.linalg.norm(POINTS[:, None] - POINTS, axis=2), axis=1)[:, 1:6]
    counts = [[seen[other] for other in row if other in seen] for row in near]
    return {point: (0.05 + sum(own)) / (1.05 + len(own)) for point, own in enumerate(counts) if point not in seen}


def test_rewards_are_the_labels_and_gains_and_ens_follow_their_definitions():
    env, agent, seen = make(1), submodgym.make_agent("ens"), {7: 1}
    env.reset(seed=0)
    agent.reset(env)
    for left in range(9, -1, -1):
        now = chances(seen)
        assert env.unwrapped.state.gains() == pytest.approx([now.get(point, 0) for point in range(60)])
        later = {(x, y): sum(sorted(chances(seen | {x: y}).values())[::-1][:left]) for x in now for y in (0, 1)}
        scores = {x: p * (1 + later[x, 1]) + (1 - p) * later[x, 0] for x, p in now.items()}
        action = agent.act()
        assert action == min(x for x, score in scores.items() if score > max(scores.values()) - 1e-12)
        seen[action] = env.step(action)[1]
        assert seen[action] == labels(1)[action]


@pytest.mark.parametrize("observation", ["state", "candidates", "flat", "graph"])
def test_other_labels_give_the_same_first_observation_and_the_same_simulations(observation):
    def record(seed):
        env = make(seed, observation=observation)
        first, simulator = env.reset(seed=0), env.unwrapped.simulator(3)
        return first, [simulator.step(action) for action in range(10, 20)], simulator.reset(), simulator.step(2)

    assert data_equivalence(record(1), record(2))


def holds_labels(thing):
    waiting, met = [thing], set()
    while waiting:
        if id(item := waiting.pop()) not in met and not isinstance(item, (type, types.ModuleType, types.FunctionType)):
            if isinstance(item, Labels) or (isinstance(item, np.ndarray) and np.array_equal(item, labels(1))):
                return True
            met.add(id(item))
            waiting += gc.get_referents(item)
    return False


def test_no_label_can_be_reached_from_a_state_a_simulator_or_an_environment_under_compare():
    class Looker:
        def reset(self, env, seed=None):
            self.found, self.next = holds_labels(env) or holds_labels(copy.deepcopy(env)), 10
            assert not self.found

        def act(self, observation):
            self.next += 1
            return self.next

    env = make(1)
    env.reset(seed=0)
    assert holds_labels(env) and not holds_labels(env.unwrapped.state) and not holds_labels(env.unwrapped.simulator())
    result = submodgym.compare(env, {"mine": Looker(), "greedy": "gain-greedy"}, episodes=2)
    assert result["mine"]["mean"] == labels(1)[11:21].sum() and holds_labels(env)
    assert result.to_dict()["optimum"]["value"] == min(10, labels(1).sum() - 1)


def test_advice_guides_a_search_and_a_column_of_labels_is_no_feature(cli, saved):
    rows = "".join(
        f"m{n},{a},{b},{c},{int(hit)}\n" for n, ((a, b, c), hit) in enumerate(zip(POINTS, labels(1), strict=True))
    )
    table = saved("compound,a,b,c,hit\n" + rows, "pool.csv")
    env = gym.make("submodgym/ActiveSearch-v0", data=table, targets=f"{table}::hit")
    assert env.unwrapped.problem.features.points == pytest.approx(POINTS)
    saved("compound,a,b,c\n" + "".join(line.rpartition(",")[0] + "\n" for line in rows.splitlines()), "pool.csv")
    saved("buy,seen\nm3,yes\nm9,0\n", "history.csv")
    line = "ActiveSearch --data pool.csv --known m7 --neighbours 5"
    now = chances({7: 1, 3: 1, 9: 0})
    assert f"buy m{max(now, key=now.get)} " in cli(f"advise {line} --history history.csv --agent gain-greedy")[1]
    assert "kernel-greedy advises: buy" in cli(f"advise {line} --history history.csv")[1]
    assert cli(f"advise {line} --next 4")[0] == 0 and "use advise" in cli(f"plan {line}")[2]


@pytest.mark.slow
def test_training_on_a_pool_resumes(tmp_path):
    options = {"data": POINTS, "targets": labels(0), "known": [7], "budget": 5, "out": tmp_path / "m.safetensors"}
    first = submodgym.train("ActiveSearch", steps=256, **options)
    later = submodgym.train("ActiveSearch", steps=512, resume=True, **options)
    assert later["steps"] >= 512 > first["steps"] and later["held_out"][: len(first["held_out"])] == first["held_out"]
    assert submodgym.make_agent(options["out"]).objection(make(0).unwrapped.problem) is None


@pytest.mark.parametrize("n_features", [2, 20])
def test_equally_near_neighbours_come_lowest_first(n_features):
    """scikit-learn searches few features by a tree, and many by matrix products."""
    points = np.random.default_rng(0).integers(2, size=(120, n_features))
    problem = gym.make("submodgym/ActiveSearch-v0", data=points * 1.0, neighbours=5).unwrapped.problem
    for point, found in enumerate(problem.graph.neighbours.tolist()):
        ranked = sorted((np.square(points[point] - points[other]).sum(), other) for other in range(120))
        assert found == [other for _, other in ranked if other != point][:5]


@pytest.mark.parametrize("name", ["ens", "gain-greedy", "learned"])
def test_of_equal_points_an_agent_looks_at_the_lowest(name):
    """The points form 150 distant pairs, so nothing tells one from another."""
    points = (10.0 * (np.arange(300) // 2) + np.arange(300) % 2)[:, None]
    env = gym.make("submodgym/ActiveSearch-v0", data=points, neighbours=1, budget=5)
    env.reset(seed=0)
    agent = submodgym.make_agent(name)
    agent.reset(env)
    assert agent.act() == 0
    assert shortlist_rows(env.unwrapped.state)[0].tolist() == list(range(48))
