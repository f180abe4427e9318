"""What is kept up to date in kernels, or drawn on threads, equals what is worked out anew."""

import copy
import functools
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from helpers import build

import submodgym
from submodgym.agents.learned import shipped
from submodgym.engine.cascades.network import cascade_sizes, nothing_active
from submodgym.engine.cascades.rr_sets import draw_rr_sets
from submodgym.engine.threads import using_threads
from submodgym.envs.budget_allocation.problem import BudgetAllocation
from submodgym.envs.observations.candidates import candidates_of
from submodgym.envs.registry import APPLICATIONS
from submodgym.problems.derived import max_steps, structure_of
from submodgym.problems.world import World


def legal_action(state, rng):
    return int(rng.choice(np.flatnonzero(state.legal())))


def wander(env, rng, steps):
    """Its state after random steps. Several, or a reset, may come between two."""
    env.reset(seed=0)
    for _ in range(steps):
        if env.step(legal_action(env.state, rng))[2] or rng.random() < 0.1:
            env.reset()
        if rng.random() < 0.7:
            yield env.state


@pytest.mark.parametrize("name", APPLICATIONS)
def test_features_do_not_depend_on_how_often_they_were_asked_for(name):
    env, rng = gym.make(f"submodgym/{name}-v0", observation="candidates"), np.random.default_rng(0)
    for seed in range(2):
        env.reset(seed=seed)
        state, unasked, key = env.unwrapped.state, env.unwrapped.problem.start(), env.unwrapped._episode.world.key
        for _ in range(min(4, max_steps(state.problem))):
            observation = env.step(action := legal_action(state, rng))[0]
            unasked.play(action, World(key))
        assert all(map(np.array_equal, observation.values(), candidates_of(unasked)))


@pytest.fixture
def kept_offers(monkeypatch):
    monkeypatch.setattr(BudgetAllocation, "_keeps_offers", lambda problem: True)


@pytest.mark.parametrize(
    "name", ["BudgetAllocation", "Influence", "PowerAllocation", "Recommendation", "SensorPlacement"]
)
@pytest.mark.parametrize("copier", [lambda s: s.copy(), copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))])
def test_a_copy_describes_itself_and_not_its_original(name, copier):
    state, fresh = (build(name).start() for _ in range(2))
    before, action = candidates_of(state)[0], legal_action(state, np.random.default_rng(0))
    other = copier(state)
    for each in (other, fresh):
        each.play(action, World(1))
    assert np.array_equal(candidates_of(other)[0], candidates_of(fresh)[0]) and np.array_equal(
        candidates_of(state)[0], before
    )
    assert not np.array_equal(before, candidates_of(fresh)[0])


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("Influence", {"slots": 3, "success": 0.3, "n_nodes": 40}),
        ("TopicInfluence", {"n_nodes": 40}),
        ("TopicInfluence", {"n_nodes": 90, "success": [0.05, 0.25, 0.4]}),  # Lists both short and long, with cycles.
        ("InfluenceMaximization", {"n_nodes": 90, "success": 0.35}),
        ("Influence", {"slots": 1, "success": 0.4, "n_nodes": 90, "budget": 8}),
        ("InfluenceMaximization", {"n_nodes": 40, "worth": np.arange(40)}),
        ("InfluenceMaximization", {"n_nodes": 40, "model": "threshold"}),
    ],
)
def test_a_tally_equals_a_pool_drawn_anew(name, options):
    env = gym.make(f"submodgym/{name}-v0", samples=20, **options).unwrapped
    problem = env.problem
    for state in wander(env, np.random.default_rng(0), 60):
        pool = draw_rr_sets(problem.data, state.live, structure_of(problem).n_samples, problem.estimates_key)
        for each in (state.copy(), state):
            assert np.allclose(each.estimates().ravel(), np.diff(pool.starts) / pool.per_unit(problem.data))


def test_a_stations_gains_equal_its_open_cells_through_resets():
    env, rng = gym.make("submodgym/PowerAllocation-v0", grid=21, budget=6).unwrapped, np.random.default_rng(0)
    data = env.problem.data
    for seed in range(3):
        env.reset(seed=seed)
        while not env.state.finished:
            env.step(legal_action(env.state, rng))
            rings = np.split((data.crowd.means * (1 - env.state.live.covered))[data.cells], data.starts[1:-1])
            truth = np.reshape([ring.sum() for ring in rings], (-1, data.n_levels)).cumsum(axis=1)
            assert env.state.block_gains() == pytest.approx(truth, abs=1e-9)


@pytest.mark.parametrize("options", [{}, {"n_topics": 1}, {"graph": [(0, 1), (1, 2), (3, 1)], "success": [0.3, 0.8]}])
def test_rewards_without_feedback_sum_to_the_weight_that_is_covered(options):
    env = gym.make("submodgym/TopicInfluence-v0", feedback=False, budget=3, **options).unwrapped
    cover = env.problem.scoring_cover()
    for state in wander(env, np.random.default_rng(0), 60):
        rows = [element * cover.n_layers + state.levels[element] - 1 for element in np.flatnonzero(state.levels)]
        members = {member for row in rows for member in cover.members[cover.starts[row] : cover.starts[row + 1]]}
        assert state.value == pytest.approx(cover.weights[list(members)].sum(), rel=1e-10)


def test_the_candidate_network_equals_its_formula():
    network, (rows, context) = shipped("Recommendation"), candidates_of(build("Recommendation", budget=20).start())
    rows[::3] = 0
    w, legal = network.weights, rows[:, 1] > 0
    hidden = np.maximum(rows[legal] @ w["row.weight"].T + w["context.weight"] @ context + w["context.bias"], 0)
    pooled = np.concatenate([hidden.mean(axis=0), hidden.max(axis=0), context])
    summary = np.maximum(w["summary.weight"] @ pooled + w["summary.bias"], 0)
    mixed = np.maximum(hidden @ w["mix.weight"].T + w["setting.weight"] @ summary + w["setting.bias"], 0)
    truth, scores = (
        8 * (mixed @ w["score.weight"][0] + rows[legal] @ w["direct.weight"][0]),
        network.scores(rows, context),
    )
    assert scores[legal] == pytest.approx(truth, abs=1e-4) and np.all(scores[~legal] == -np.inf)


@pytest.mark.parametrize("name", ["TopicInfluence", "InfluenceMaximization"])
def test_threads_draw_the_same_bits(name):
    network, drawn = build(name).data, []
    for count in (1, 2, 3):
        with using_threads(count):
            active = nothing_active(network)
            drawn.append(
                [*draw_rr_sets(network, active, 100_000, 5), cascade_sizes(network, active, np.arange(4), 5, 1001)]
            )
    assert all(all(map(np.array_equal, drawn[0], other)) for other in drawn[1:])


@pytest.mark.slow
def test_a_plan_is_the_same_for_any_jobs():
    one, two = (submodgym.plan("InfluenceMaximization", budget=3, effort=0.01, jobs=jobs).to_dict() for jobs in (1, 2))
    assert one == two
    with pytest.raises(submodgym.InputError, match="jobs is 0"):
        submodgym.plan("InfluenceMaximization", jobs=0)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Influence", "Recommendation", "SensorPlacement", "TopicMatching"])
@pytest.mark.parametrize("copies", [None, 2])
def test_an_env_from_read_only_memory_goes_on(name, copies):
    make = functools.partial(gym.make_vec, num_envs=copies) if copies else gym.make
    env, buffers = make(f"submodgym/{name}-v0", observation="candidates"), []
    action = env.reset(seed=0)[1]["action_mask"].argmax(axis=-1)
    action = env.step(action)[-1]["action_mask"].argmax(axis=-1)
    pickled = pickle.dumps(env, 5, buffer_callback=buffers.append)
    other = pickle.loads(pickled, buffers=[bytes(buffer.raw()) for buffer in buffers])
    assert data_equivalence(other.step(action), env.step(action))
    assert data_equivalence(other.reset(), env.reset())


def test_a_copy_of_a_plan_shares_the_instance():
    plan = build("BudgetAllocation").start().plan()
    other = plan.copy()
    assert other.arcs.heads is plan.arcs.heads and not np.shares_memory(other.missed, plan.missed)
