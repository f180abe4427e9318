"""Users' subclasses, in the styles that Python allows."""

import abc
import copy
import pickle
import threading

import gymnasium as gym
import numpy as np
import pytest

import submodgym
from submodgym.agents.learned import WEIGHTS
from submodgym.envs.observations.candidates import candidates_of, level_gains_of


class Coins(submodgym.LatticeProblem):
    def __init__(self):
        super().__init__("abc", 2, 3)
        self.worth = np.array([1.0, 2.0, 3.0])

    def start(self):
        return Tossed(self)


class Tossed(submodgym.LatticeState):
    """It holds a lock, which only its own `copy` can deal with."""

    def __init__(self, problem):
        super().__init__(problem)
        self.lock = threading.Lock()

    def outcomes(self, action):
        return [(0.5, 0), (0.5, 1)]

    def reveal(self, action, outcome):
        return outcome * self.problem.worth[action]

    def copy(self):
        lock, self.lock = self.lock, None
        other = super().copy()
        other.lock = self.lock = lock
        return other


class Roots(abc.ABC, submodgym.ItemProblem):
    def __init__(self):
        super().__init__("ab", [1], 1, 2)
        self.cache = {}

    @property
    def notes(self):
        return ("my own",)

    def objective(self, levels):
        return self.cache.setdefault(levels.tobytes(), float(levels.sum()) ** 0.5)

    def __getstate__(self):
        return {**super().__getstate__(), "cache": None}


def test_a_problem_is_immutable_as_soon_as_it_is_built():
    for problem in (Coins(), pickle.loads(pickle.dumps(Coins())), Coins().with_mode(True)):
        with pytest.raises(AttributeError, match="immutable"):
            problem.worth = None
        assert not (problem.worth.flags.writeable or problem.rules.costs.flags.writeable)


def test_a_problems_own_notes_and_pickling_are_left_alone():
    result = submodgym.compare(Roots(), ["gain-greedy"], episodes=2).to_dict()
    assert (result["notes"], result["agents"][0]["mean"]) == (["my own"], pytest.approx(2**0.5))


def test_a_problem_with_its_own_notes_takes_constraints():
    result = submodgym.compare(Roots(), ["gain-greedy"], episodes=2, exclude="a").to_dict()
    assert (result["notes"], result["agents"][0]["mean"]) == (["my own"], pytest.approx(1))


def test_a_states_key_forgets_only_the_order_between_elements():
    def key(*steps):
        state = Coins().start()
        for step in steps:
            state.apply(*step)
        return state.key() | {"more"}

    assert key((0, 1), (1, 0)) == key((1, 0), (0, 1)) and key((0, 1), (0, 0)) != key((0, 0), (0, 1))


def test_rollout_copies_a_state_in_its_own_way():
    agent, state = submodgym.make_agent("rollout:base=insensitive-greedy,effort=20"), Coins().start()
    agent.begin(state, 0)
    assert agent.act() < 3


def test_a_copy_of_an_agent_leaves_the_original_alone():
    class Forgetful(submodgym.Agent):
        def play(self, state, rng):
            yield from range(3)

        def __getstate__(self):
            saved = super().__getstate__()
            del saved["helper"]
            return saved

    agent, state = Forgetful(), Coins().start()
    agent.helper = print
    agent.begin(state, 0)
    state.apply(agent.act(), 1)
    assert (copy.copy(agent).act(), agent.act(), agent.helper) == (1, 1, print)


def test_what_a_base_class_says_of_observations_is_inherited():
    class Blind(submodgym.Agent):
        reads_observations = False

    class Mine(Blind):
        def act(self, observation=None):
            return 0

    assert not Mine.reads_observations


def test_a_registered_environment_and_its_subclass_can_be_pickled(monkeypatch):
    submodgym.register_application("Coins", lambda rng: Coins())
    spec = gym.registry.pop("submodgym/Coins-v0")
    doubled = type("Doubled", (spec.entry_point,), {"__module__": __name__})
    monkeypatch.setitem(globals(), "Doubled", doubled)
    assert pickle.loads(pickle.dumps((spec.entry_point, doubled))) == (spec.entry_point, doubled)


def with_formula(change, mixed_in):
    def block_gains(state):
        return change(np.maximum(np.arange(1, 3) - state.levels[:, None], 0) * state.problem.worth[:, None] / 2)

    mixin = type("Formula", (), {"block_gains": block_gains})
    kind = type("Own", (mixin, Tossed), {}) if mixed_in else type("Own", (Tossed,), {"block_gains": block_gains})
    return type("OwnCoins", (Coins,), {"start": lambda problem: kind(problem)})()


@pytest.mark.parametrize("mixed_in", [False, True])
@pytest.mark.parametrize(
    "change", [np.ndarray.tolist, np.asfortranarray, np.float32, lambda table: np.where(table > 0, table, np.nan)]
)
def test_block_gains_in_any_form(change, mixed_in):
    own, usual = with_formula(change, mixed_in).start(), Coins().start()
    for state in (own, usual):
        state.apply(2, 1)
    assert candidates_of(own)[0] == pytest.approx(candidates_of(usual)[0])


@pytest.mark.parametrize("mixed_in", [False, True])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table[:, :1], r"shape \(3, 1\).*shape \(3, 2\)"),
        (lambda table: table[:, 0], r"shape \(3,\)"),
        (np.transpose, r"shape \(2, 3\)"),
        (lambda table: [[1], [1, 2], []], "no table"),
        (lambda table: np.where(table == 2, np.nan, table), "nan for b at level 2"),
    ],
)
def test_block_gains_that_cannot_be_right_are_refused(change, message, mixed_in):
    problem = with_formula(change, mixed_in)
    with pytest.raises(submodgym.InputError, match=message):
        submodgym.SubmodularEnv(problem=problem, observation="candidates").reset(seed=0)
    with pytest.raises(submodgym.InputError, match=message):
        submodgym.compare(problem, ["insensitive-greedy"], episodes=2)


def test_changes_are_spread_over_the_levels_or_refused():
    def features(shape):
        changes = {"changes": lambda problem, levels: np.ones(shape)} if shape else {}
        own = type("Own", (submodgym.ItemProblem,), {"objective": lambda _, levels: (levels > 0).sum(), **changes})
        return candidates_of(own("abc", [0.5, 0.5], 1, 2).start())[0]

    assert np.array_equal(features((3, 1)), features(None))
    for shape in ((3,), (2, 3)):
        with pytest.raises(submodgym.InputError, match=r"Own.changes.*in the shape \(3, 2\)"):
            features(shape)


def test_block_gains_may_end_at_the_last_slot_that_the_budget_allows():
    class Short(Tossed):
        def block_gains(self):
            return np.maximum(np.arange(1, 3) - self.levels[:, None], 0) * self.problem.worth[:, None] / 2

    def figures(kind):
        class Deep(submodgym.LatticeProblem):
            broken_premise, worth = None, np.array([1.0, 2.0, 3.0])

            def start(self):
                return kind(self)

        problem, agents = Deep("abc", 4, 2), ["insensitive-greedy", "learned", WEIGHTS / "EarlyExit.safetensors"]
        result = submodgym.compare(problem, agents, episodes=10).to_dict()
        return [agent["values"] for agent in result["agents"]], level_gains_of(problem.start()).tolist()

    assert figures(Short) == figures(Tossed)
