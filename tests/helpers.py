"""Independent references: exact expectations by enumeration, and random small instances."""

import itertools
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

import submodgym
from submodgym.engine.streams import Stream
from submodgym.envs.registry import make_env

ROOT = Path(__file__).parent.parent
SAMPLES = Path(__file__).with_name("samples")
CASES = Path(__file__).with_name("cases")
seeds = st.integers(0, 2**32 - 1)

TWO_MEDIA = {"success": np.array([[[0.5, 0.5], [0.1, 0.8], [0, 0]], [[0, 0], [0.6, 0.1], [0.3, 0.4]]]), "budget": 3}


def real(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the public data set {name} is not in ../shared/data")
    return str(path)


def build(name, **options):
    return make_env(name, **options).problem


def arcs(graph):
    """A graph's arcs, by their ends' labels and first weight."""
    values = np.ones(len(graph.tails)) if graph.values is None else graph.values[:, 0]
    listed = zip(graph.tails, graph.heads, values, strict=True)
    return {(graph.tail_labels[tail], graph.head_labels[head], value) for tail, head, value in listed}


def within(sample, expected, other_error=0.0):
    """Whether a sample's mean is within four combined standard errors. A fair one fails once in 16,000."""
    error = np.hypot(np.std(sample, ddof=1) / np.sqrt(len(sample)), other_error)
    return abs(np.mean(sample) - expected) <= 4 * error + 1e-9


class _Fork(Exception):
    pass


class _Coin:
    def __init__(self, script):
        self.script = script

    def __lt__(self, chance):
        return self.script.branch([chance, 1 - chance]) == 0

    __array_ufunc__ = None


class _Coins:
    __array_ufunc__ = None

    def __init__(self, script):
        self.script = script

    def __lt__(self, chances):
        return np.array([_Coin(self.script) < chance for chance in chances])


class Script:
    """Stands in for a generator, and takes a given branch at every random choice."""

    def __init__(self, path):
        self.path, self.used = path, 0

    def branch(self, chances):
        self.used += 1
        possible = [index for index, chance in enumerate(chances) if chance > 1e-15]
        if len(possible) == 1:
            self.used -= 1
            return possible[0]
        if self.used > len(self.path):
            raise _Fork([(index, chances[index]) for index in possible])
        return self.path[self.used - 1]

    def random(self, size=None):
        return _Coin(self) if size is None else _Coins(self)

    def integers(self, count):
        return self.branch([1 / count] * count)

    def choice(self, count, p):
        return self.branch(list(p))

    def permutation(self, values):
        orders = list(itertools.permutations(values))
        return np.array(orders[self.integers(len(orders))])


def endings(problem, agent):
    """Every way an episode can end, after its probability: over the agent's coins and all outcomes."""
    agent = submodgym.make_agent(agent)
    problem, waiting = agent.instance(problem), [(1.0, ())]
    while waiting:
        chance, path = waiting.pop()
        script, state = Script(path), problem.start()
        try:
            for action in agent.play(state, script):
                assert state.ledger.mask[action]
                chances, outcomes = zip(*state.outcomes(action), strict=True)
                state.commit(action, outcomes[script.branch(chances)])
        except _Fork as fork:
            waiting += [(chance * share, (*path, index)) for index, share in fork.args[0]]
        else:
            yield chance, state


def exact_value(problem, agent):
    return sum(chance * state.value for chance, state in endings(problem, agent))


def expected_after(state, actions):
    """The expected objective after buying `actions`, whatever they reveal."""
    layer = [(1.0, state)]
    for action in actions:
        merged = {}
        for reach, before in layer:
            for chance, outcome in before.outcomes(action):
                after = before.copy()
                after.commit(action, outcome)
                merged[after.key()] = (merged.get(after.key(), (0,))[0] + reach * chance, after)
        layer = [branch for branch in merged.values() if branch[0] > 0]
    return sum(reach * end.value for reach, end in layer)


def best_plan(problem):
    """The non-adaptive optimum, by brute force."""
    n, k, plans = len(problem.labels), problem.n_levels, []
    if problem.family.name == "lattice":
        for levels in itertools.product(*(range(slots + 1) for slots in problem.slots)):
            if problem.rules.prices[np.arange(n), levels].sum() <= problem.budget + 1e-9:
                plans.append(np.repeat(np.arange(n), levels).tolist())
    else:
        limits = problem.rules.limits
        for types in itertools.product(range(k + 1), repeat=n):
            counts = np.bincount(types, minlength=k + 1)[1:]
            if np.all((counts if len(limits) > 1 else counts.sum()) <= limits):
                plans.append([e * k + t - 1 for e, t in enumerate(types) if t])
    return max(expected_after(problem.start(), plan) for plan in plans)


def chances(rng, shape, sparsity):
    """Some are 0 or 1, where bugs hide."""
    kind = rng.random(shape)
    return np.where(kind < sparsity, 0, np.where(kind > 0.9, 1, rng.random(shape)))


def small_budget_allocation(seed):
    rng = np.random.default_rng(seed)
    n, slots = rng.integers(2, 4), rng.integers(1, 4)
    success = chances(rng, (n, 3, slots), 0.5)
    success[0, 0, 0] = success[0, 0, 0] or 0.5
    costs = rng.choice([0.5, 1, 1, 2], (n, slots))
    return build("BudgetAllocation", success=success, costs=costs, budget=rng.choice([1.5, 2, 3]))


def small_digraph(rng, n, n_arcs):
    matrix = np.zeros((n, n))
    pairs = rng.permutation([(u, v) for u in range(n) for v in range(n) if u != v])[:n_arcs]
    matrix[tuple(pairs.T)] = rng.uniform(0.2, 1, n_arcs)
    return matrix


def small_influence(seed, **options):
    rng = np.random.default_rng(seed)
    slots = rng.integers(1, 3)
    given = {"success": rng.uniform(0.1, 1, slots), "costs": rng.choice([1, 1, 2], (4, slots)), "budget": 2}
    return build("Influence", graph=small_digraph(rng, 4, 4), weight="weight", **given | options)


def small_power(seed, **options):
    given = {"stations": 2, "users": 3, "grid": 2, "radii": [0.4, 0.8], "max_users": 1, "districts": 1, "budget": 3}
    return build("PowerAllocation", instance_seed=seed, **given | options)


def small_items(seed):
    rng = np.random.default_rng(seed)
    n, levels, budget = rng.integers(2, 5), rng.integers(1, 4), int(rng.integers(3, 9))
    shared = {
        "level_probs": rng.dirichlet(np.ones(levels), n),
        "costs": np.sort(rng.integers(0, budget + 2, (n, levels)), axis=1),
        "budget": budget,
    }
    if rng.random() < 0.5:
        return build("StochasticKnapsack", values=np.sort(rng.random((n, levels)), axis=1), **shared)
    return build("Recommendation", topics=chances(rng, (n, 3), 0.3), preference=rng.dirichlet(np.ones(3)), **shared)


def _some_budget(rng):
    return [1, 2, [1, 1], [2, 0], None][rng.integers(5)]


def small_topics(seed, **options):
    rng = np.random.default_rng(seed)
    success = (small_digraph(rng, 3, 3) > 0)[..., None] * rng.uniform(0.1, 0.9, (3, 3, 2))
    return build("TopicInfluence", success=success, **{"budget": _some_budget(rng)} | options)


def small_sensors(seed, **options):
    rng = np.random.default_rng(seed)
    return build("SensorPlacement", readings=rng.integers(0, 2, (9, 3, 2)), **{"budget": _some_budget(rng)} | options)


def plain_loop(env, act, episodes, seed=0):
    """The true objective of each of `compare`'s episodes, when a user's own loop plays them."""
    values = []
    for episode in range(episodes):
        observation, _ = env.reset(seed=Stream.EPISODES.key(seed, episode))
        over = False
        while not over:
            observation, _, terminated, truncated, _ = env.step(act(observation))
            over = terminated or truncated
        values.append(env.unwrapped.state.value)
    return values


def without_times(result):
    data = result.to_dict()
    for row in data["agents"]:
        del row["seconds"]
    return data


def python(code, **environment):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment)
    assert done.returncode == 0, done.stderr
    return done.stdout
