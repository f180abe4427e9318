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
from submodgym.engine import frames
from submodgym.engine.cascades import pool as pools
from submodgym.engine.cascades.network import cascade_sizes, nothing_active
from submodgym.engine.cascades.pool import draw_pool
from submodgym.engine.changes import next_change
from submodgym.engine.threads import using_threads
from submodgym.envs.registry import APPLICATIONS
from submodgym.problems.assignment.features import outlook
from submodgym.problems.assignment.max_k_cut import CutState
from submodgym.problems.base import World
from submodgym.problems.lattice.audience import media_touched
from submodgym.problems.lattice.budget_allocation import BudgetAllocation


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
        state, unasked, key = env.unwrapped.state, env.unwrapped.problem.start(), env.unwrapped._key
        for _ in range(min(4, state.problem.max_steps)):
            observation = env.step(action := legal_action(state, rng))[0]
            unasked.play(action, World(key))
        assert all(map(np.array_equal, observation.values(), unasked.features()))


@pytest.fixture
def kept_offers(monkeypatch):
    monkeypatch.setattr(BudgetAllocation, "_keeps_offers", lambda problem: True)


def test_offers_are_kept_only_where_a_purchase_touches_few_media():
    apart, together = (
        build("BudgetAllocation", graph=g, slots=20, success=0.5) for g in (np.eye(99), np.ones((99, 9)))
    )
    assert media_touched(apart.data.arcs, apart._reach()) == 0.5 and apart._keeps_offers()
    assert media_touched(together.data.arcs, together._reach()) == 0.5 * 9 * 99 and not together._keeps_offers()
    assert build("BudgetAllocation")._keeps_offers() and not build("AdaptivityGap")._keeps_offers()


@pytest.mark.parametrize("kind", ["even", "uneven", "prior", "soft", "lumpy", "alike", "unlucky"])
def test_kept_offers_give_the_features_that_are_worked_out_anew(kind, kept_offers):
    rng, shape = np.random.default_rng(0), (75, 14)
    reach = rng.random((75, 200)) * (rng.random((75, 200)) < 0.02)
    options = {
        "even": {},
        "uneven": {"graph": reach, "weight": "weight", "worth": rng.integers(0, 3, 200)},
        "prior": {"prior": (1, 5)},
        "soft": {"budget_mode": "soft"},
        "lumpy": {"success": rng.random(shape) ** 8, "costs": rng.choice([0.1, 0.7, 3], shape)},
        "alike": {"graph": np.eye(75), "success": 0.25},  # Every block has ties.
        "unlucky": {"success": 1e-9},  # Only the budget tells of a reset.
    }[kind]
    sizes = {} if "graph" in options else {"n_media": 75, "n_customers": 2000}
    env = gym.make("submodgym/BudgetAllocation-v0", slots=14, budget=20, **sizes, **options).unwrapped
    spared = 0
    for state in wander(env, rng, 600):
        anew = state._blank_features()
        state._describe_kernel()(state.block_gains(), state.scale, *anew)
        if rng.random() < 0.1:
            copy.copy(state).features()  # It shares the state's arrays, and must take no news from it.
        describer = state._describer
        describer.gains[:] = np.nan
        assert all(map(np.array_equal, state.features(), anew))
        spared += np.isnan(describer.gains).any()
    assert spared > 10


def test_kept_offers_follow_a_belief_that_changed_unseen(kept_offers):
    """Two episodes reach the same levels and customers, but another medium has won them."""
    state = build("BudgetAllocation", graph=np.ones((100, 2)), prior=(1, 1), slots=10, budget=50).start()
    for outcomes in ([(0,), ()], [(), (0,)]):
        state.frame.restart(state.frame.handle)
        for medium, outcome in enumerate(outcomes):
            state.apply(medium, outcome)
        assert all(map(np.array_equal, state.features(), state.copy().features()))


@pytest.mark.parametrize(
    "name", ["BudgetAllocation", "Influence", "PowerAllocation", "Recommendation", "SensorPlacement"]
)
@pytest.mark.parametrize("copier", [lambda s: s.copy(), copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))])
def test_a_copy_describes_itself_and_not_its_original(name, copier):
    state, fresh = (build(name).start() for _ in range(2))
    before, action = state.features()[0], legal_action(state, np.random.default_rng(0))
    twin = copier(state)
    for each in (twin, fresh):
        each.play(action, World(1))
    assert np.array_equal(twin.features()[0], fresh.features()[0]) and np.array_equal(state.features()[0], before)
    assert not np.array_equal(before, fresh.features()[0])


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
        pool = draw_pool(problem.data, state.live, problem.n_samples(), problem.estimates_key)
        for each in (state.copy(), state):
            assert np.array_equal(each.estimates().ravel(), np.diff(pool.starts) / pool.per_unit(problem.data))


@pytest.mark.parametrize("feedback", [False, True])
@pytest.mark.parametrize(("n_steps", "n_codes"), [(1, 2), (4, 2), (16, 2), (64, 2), (203, 2), (203, 20), (203, 200)])
def test_kept_entropies_equal_those_counted_anew(n_steps, n_codes, feedback):
    rng = np.random.default_rng(n_steps)
    readings = (rng.random((n_steps, 6, 2)) < [0.05, 0.5]).astype(float)  # The first kind leaves most blocks whole.
    readings[:, :, 1] *= rng.integers(1, n_codes, (n_steps, 6))
    env = gym.make("submodgym/SensorPlacement-v0", readings=readings, bins=1, budget=5, feedback=feedback).unwrapped

    def entropy(columns):
        counts = np.unique(columns, axis=0, return_counts=True)[1]
        return counts @ np.log2(len(columns) / counts) / len(columns)

    for state in wander(env, rng, 80):
        placed = np.flatnonzero(state.levels)
        seen = readings[:, placed, state.levels[placed] - 1]
        rows = (seen - seen.min(axis=0) + 1 == state.live.readings[placed]).all(axis=1) if feedback else slice(None)
        seen = np.column_stack([np.zeros(n_steps), seen])[rows]
        truth = [entropy(np.column_stack([seen, one])) - entropy(seen) for one in readings[rows].reshape(-1, 12).T]
        assert state.pair_gains().ravel() == pytest.approx(truth, abs=1e-12)
        assert np.array_equal(state.pair_gains(), state.copy().pair_gains())


@pytest.mark.parametrize("density", [0, 0.02, 0.3, 1])
def test_kept_topic_gains_equal_the_objectives_changes(density):
    rng = np.random.default_rng(0)
    topics = rng.random((43, 30)) * (rng.random((43, 30)) < density)
    env = gym.make("submodgym/Recommendation-v0", topics=topics, costs=1, budget=12).unwrapped
    for state in wander(env, rng, 30):
        legal = state.legal()
        assert state._described_gains()[legal] == pytest.approx(env.problem.changes(state.levels)[legal], abs=1e-12)
        assert np.array_equal(state._described_gains(), state.copy()._described_gains())


@pytest.mark.parametrize("n_levels", [1, 5])
def test_kept_label_gains_equal_those_worked_out_anew(n_levels):
    env = gym.make("submodgym/ActiveLearning-v0", n_levels=n_levels).unwrapped
    for state in wander(env, np.random.default_rng(0), 40):
        legal = state.legal()
        for _ in range(2):
            assert state._described_gains()[legal] == pytest.approx(state.level_gains()[legal], abs=1e-12)


@pytest.mark.parametrize(("n_rows", "outlier"), [(569, 1), (70, 1), (130, 1), (190, 1), (190, 1e50)])
def test_active_learning_shows_the_objectives_own_gains(n_rows, outlier):
    rng = np.random.default_rng(0)
    table = np.column_stack([rng.normal(size=(n_rows, 4)), np.arange(n_rows) % 2])
    options = {"data": table, "level_probs": [0.2, 0.3, 0.5]}
    table[build("ActiveLearning", **options).pool[:12], :4] *= outlier
    state = build("ActiveLearning", unit_norm=False, **options).start()
    for _ in range(3):
        state.play(legal_action(state, rng), World(0))
    item = legal_action(state, rng)
    raised = [np.where(np.arange(len(state.levels)) == item, level, state.levels) for level in (1, 2, 3)]
    truth = [state.problem.objective(levels) - state.value for levels in raised]
    assert state._described_gains()[item] == pytest.approx(truth, abs=1e-12)


@pytest.mark.parametrize("factor", [1e12, 1e60])
def test_label_gains_hold_where_one_denominator_would_overflow(factor):
    usual = build("ActiveLearning")
    state = usual._variant(data=usual.data._replace(lessons=usual.data.lessons * factor), _memo={}).start()
    for item in (3, 40, 80):
        legal, truth = state.legal(), state.level_gains()
        assert state._described_gains()[legal] == pytest.approx(truth[legal], rel=1e-9, abs=0)
        state.play(item, World(0))


@pytest.mark.parametrize("least", [1e-8, 1e-300])
def test_label_gains_hold_to_the_last_item_where_doubts_differ_widely(least):
    rng = np.random.default_rng(0)
    usual = build("ActiveLearning", budget=10_000, cost_scale=1e-6)
    shares = least ** rng.random(len(usual.pool)) ** 4
    data = usual.data._replace(doubt=usual.data.doubt * shares, lessons=usual.data.lessons * shares[:, None])
    state = usual._variant(data=data, _memo={}).start()
    for item in rng.permutation(usual.n_purchases):
        legal, truth = state.legal(), state.level_gains()
        assert state._described_gains()[legal] == pytest.approx(truth[legal], abs=1e-14)
        state.play(item, World(0))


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


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("UnknownResponse", {}),
        ("BudgetAllocation", {"prior": (0.3, 4), "worth": np.arange(500) / 7, "n_media": 8, "budget": 12}),
        ("PowerAllocation", {"max_users": 2}),
        ("PowerAllocation", {"clustered": True}),
        ("PowerAllocation", {"clustered": True, "max_users": 3, "districts": 7, "grid": 21}),
        ("TopicMatching", {}),
        ("TopicInfluence", {"feedback": False}),
        ("TopicInfluence", {"feedback": False, "n_topics": 1}),
        ("TopicInfluence", {"feedback": False, "graph": [(0, 1), (1, 2), (3, 1)], "success": [0.3, 0.8], "budget": 3}),
    ],
)
def test_a_variants_kept_gains_equal_a_new_plans(name, options):
    env = gym.make(f"submodgym/{name}-v0", **options).unwrapped
    for state in wander(env, np.random.default_rng(0), 60):
        kept = state._filled(state._gains_kernel())
        open_rows = state.unused().reshape(len(kept), -1).any(axis=1)
        assert kept[open_rows] == pytest.approx(state.plan().all_gains()[open_rows], rel=1e-10)
        twin = state.copy()
        assert np.array_equal(kept, twin._filled(twin._gains_kernel()))


@pytest.mark.parametrize("options", [{}, {"n_topics": 1}, {"graph": [(0, 1), (1, 2), (3, 1)], "success": [0.3, 0.8]}])
def test_rewards_without_feedback_sum_to_the_weight_that_is_covered(options):
    env = gym.make("submodgym/TopicInfluence-v0", feedback=False, budget=3, **options).unwrapped
    cover = env.problem.scoring_cover()
    for state in wander(env, np.random.default_rng(0), 60):
        rows = [element * cover.n_layers + state.levels[element] - 1 for element in np.flatnonzero(state.levels)]
        members = {member for row in rows for member in cover.members[cover.starts[row] : cover.starts[row + 1]]}
        assert state.value == pytest.approx(cover.weights[list(members)].sum(), rel=1e-10)


@pytest.mark.parametrize("shape", [(3,), (4, 9, 3)])
def test_a_next_slots_gain_is_that_of_its_block_to_the_bit(shape):
    rng = np.random.default_rng(0)
    options = {"success": rng.random(shape) / 3, "slots": [3, 0, 1, 2], "budget": 6, "worth": rng.random(9)}
    options["graph"] = np.ones((4, 9))
    for state in wander(gym.make("submodgym/BudgetAllocation-v0", **options).unwrapped, rng, 60):
        gains, copied = state.gains().tolist(), state.copy().gains().tolist()
        rows = zip(state.block_gains(), state.levels, options["slots"], strict=True)
        assert gains == copied == [row[level] if level < slots else 0 for row, level, slots in rows]


def test_the_same_cells_with_other_users_give_other_gains():
    env, found = gym.make("submodgym/PowerAllocation-v0", clustered=True).unwrapped, set()
    for seed in range(4):
        env.reset(seed=seed), env.step(0), env.step(0)
        kept = env.state._filled(env.state._gains_kernel())
        assert kept == pytest.approx(env.state.plan().all_gains(), rel=1e-10)
        found.add(kept.sum())
    assert len(found) > 1


@pytest.mark.parametrize("n", [0, 1, 31, 32, 33, 100])
def test_every_change_is_found_from_anywhere(n):
    before = np.zeros(n, np.int8)
    for now in (np.random.default_rng(n).random((20, n)) < 0.03).astype(np.int8):
        truth = [next((index for index in range(start, n) if now[index]), n) for start in range(n + 1)]
        assert [next_change(now, before, start) for start in range(n + 1)] == truth


def test_the_candidate_network_equals_its_formula():
    network, (rows, context) = shipped("Recommendation"), build("Recommendation", budget=20).start().features()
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


@pytest.mark.parametrize(
    "options",
    [
        {"n_nodes": 90},
        {"n_nodes": 90, "success": 0.0},
        {"n_nodes": 90, "success": 1.0},
        {"n_nodes": 700, "success": 0.4},  # A batch outgrows both the wave and its list.
        {"n_nodes": 40, "worth": np.arange(40)},
    ],
)
def test_waves_find_the_samples_that_lone_searches_do(options, monkeypatch):
    env = gym.make("submodgym/InfluenceMaximization-v0", **options).unwrapped
    network = env.problem.data
    assert pools.suits_waves(network)
    actives = [nothing_active(network), *(state.copy().live for state in wander(env, np.random.default_rng(0), 6))]
    assert any(active.reached.any() for active in actives)
    cases = [(active, count) for active in actives for count in (1, 37, 3 * options["n_nodes"])]
    in_waves = [draw_pool(network, *case, 5) for case in cases]
    monkeypatch.setattr(pools, "suits_waves", lambda network: False)
    for case, pool in zip(cases, in_waves, strict=True):
        assert all(map(np.array_equal, pool, draw_pool(network, *case, 5)))


@pytest.mark.parametrize("name", ["TopicInfluence", "InfluenceMaximization"])
def test_threads_draw_the_same_bits(name):
    network, drawn = build(name).data, []
    for count in (1, 2, 3):
        with using_threads(count):
            active = nothing_active(network)
            drawn.append(
                [*draw_pool(network, active, 100_000, 5), cascade_sizes(network, active, np.arange(4), 5, 1001)]
            )
    assert all(all(map(np.array_equal, drawn[0], other)) for other in drawn[1:])


def test_a_plan_is_the_same_for_any_jobs():
    one, two = (submodgym.plan("InfluenceMaximization", budget=3, effort=0.01, jobs=jobs).to_dict() for jobs in (1, 2))
    assert one == two
    with pytest.raises(submodgym.InputError, match="jobs is 0"):
        submodgym.plan("InfluenceMaximization", jobs=0)


def test_a_frame_of_any_size_holds_the_same(monkeypatch):
    usual = build("Influence").start().features()
    monkeypatch.setattr(frames, "USUAL_WORDS", 1)
    assert all(map(np.array_equal, usual, build("Influence").start().features()))


@pytest.mark.parametrize("name", ["Influence", "Recommendation", "SensorPlacement", "TopicMatching"])
@pytest.mark.parametrize("copies", [None, 2])
def test_an_env_from_read_only_memory_goes_on(name, copies):
    make = functools.partial(gym.make_vec, num_envs=copies) if copies else gym.make
    env, buffers = make(f"submodgym/{name}-v0", observation="candidates"), []
    action = env.reset(seed=0)[1]["action_mask"].argmax(axis=-1)
    action = env.step(action)[-1]["action_mask"].argmax(axis=-1)
    pickled = pickle.dumps(env, 5, buffer_callback=buffers.append)
    twin = pickle.loads(pickled, buffers=[bytes(buffer.raw()) for buffer in buffers])
    assert data_equivalence(twin.step(action), env.step(action))
    assert data_equivalence(twin.reset(), env.reset())


def test_a_copy_of_a_plan_shares_the_instance():
    plan = build("BudgetAllocation").start().plan()
    twin = plan.copy()
    assert twin.arcs.heads is plan.arcs.heads and not np.shares_memory(twin.missed, plan.missed)


@pytest.mark.parametrize("room", [0, 1, 6, 12, 13, 14, 20])
def test_an_assignments_outlook_is_the_sum_of_the_highest_gains(room):
    rng = np.random.default_rng(room)
    bests = rng.permutation([*rng.random(11), 0.5, 0.5, *[0.0] * 7])
    assert outlook(bests, room, np.full(20, np.nan)) == pytest.approx(sum(sorted(bests)[::-1][:room]), rel=1e-14)


@pytest.mark.parametrize("name", ["MaxKCut", "SensorPlacement", "TopicInfluence"])
def test_the_context_shows_the_outlook_of_the_legal_pairs(name):
    env = gym.make(f"submodgym/{name}-v0").unwrapped
    for state in wander(env, np.random.default_rng(0), 60):
        bests = (state.gains() * state.legal()).reshape(len(state.levels), -1).max(axis=1).clip(0)
        truth = np.sort(bests)[::-1][: round(state.remaining)].sum()
        assert state.outlook() == pytest.approx(truth, rel=1e-14)
        assert state.features()[1][0] == pytest.approx(truth / state.scale, rel=1e-6)


@pytest.mark.parametrize("shape", [(3, 2), (3, 40), (120,)])
def test_pair_gains_of_another_shape_are_refused(shape):
    class Misshapen(CutState):
        def pair_gains(self):
            return np.ones(shape)

    state = Misshapen(build("MaxKCut"))
    for ask in (state.features, state.outlook):
        with pytest.raises(IndexError, match="a row for each element"):
            ask()
