"""Real readers: their responses stay hidden, hindsight bounds every policy, and nothing is claimed from the model."""

import copy
import itertools
import pickle

import gymnasium as gym
import numpy as np
import pytest
from helpers import build

import submodgym
from submodgym.envs.observations.spaces import KINDS
from submodgym.envs.recommendation.belief import belief_of
from submodgym.envs.recommendation.real_readers import Readers
from submodgym.problems.world import RecordedWorld

TOPICS = {0: "a", 1: "a|b", 2: "b", 3: "c", 4: "b|c", 5: "a|c"}


def as_ratings(responses):
    """Rows of reader, item and stars. The readers in even rows make the model, and the others are played."""
    return [(reader, item, responses[reader, item] + 2) for reader, item in np.ndindex(responses.shape)]


def two_tastes(n_readers=40, seed=0):
    """Each reader likes either the first three items or the last three."""
    rng = np.random.default_rng(seed)
    likes = (np.arange(6) < 3) == (rng.random((n_readers, 1)) < 0.5)
    return np.where(likes, rng.integers(2, 4, likes.shape), rng.integers(0, 2, likes.shape))


def options_for(responses, **more):
    return {"ratings": as_ratings(responses), "topics": TOPICS, "budget": 10, **more}


def coverage(problem, responses, shown):
    missed = np.prod([1 - responses[item] / 3 * problem.data.shares[item] for item in shown], axis=0)
    return float(np.sum(problem.data.preference * (1 - missed)))


def test_an_episode_is_a_held_out_reader_with_the_right_rewards_and_costs():
    responses = two_tastes(8)
    env = gym.make("submodgym/Recommendation-v0", **options_for(responses, budget=24))
    problem = env.unwrapped.problem
    seen = set()
    for seed in range(30):
        env.reset(seed=seed)
        total = sum(env.step(item)[1] for item in range(6))
        state = env.unwrapped.state
        own = state.levels - 1
        seen.add(tuple(own))
        assert total == pytest.approx(coverage(problem, own, range(6)))
        assert total == pytest.approx(problem.objective(state.levels))
        assert state.spent == 6 + own.sum()
    assert seen == set(map(tuple, responses[1::2]))
    frequencies = [[np.mean(responses[::2, item] == response) for response in range(4)] for item in range(6)]
    assert problem.rules.chances == pytest.approx(np.array(frequencies), abs=1e-5)


def test_a_response_that_no_known_reader_gave_keeps_to_the_budget():
    responses = np.tile([[1] * 6, [3] * 6], (2, 1))
    result = submodgym.compare("Recommendation", ["gain-greedy", "bayes-greedy", "crs-fill"], **options_for(responses))
    assert [row.costs for row in result.agents] == [[8, 8]] * 3


def twins(observation, hidden):
    """An environment, after items 0 and 4. Its played readers agree on those, and give all others `hidden`."""
    responses = two_tastes()
    responses[1::2] = [3, hidden, hidden, hidden, 1, hidden]
    env = gym.make("submodgym/Recommendation-v0", observation=observation, **options_for(responses, budget=14))
    return env, [env.reset(seed=1), env.step(0), env.step(4)]


@pytest.mark.parametrize("observation", KINDS)
def test_readers_who_agree_so_far_look_alike(observation):
    def all_that_is_seen(hidden):
        env, steps = twins(observation, hidden)
        bare = env.unwrapped
        simulator = bare.simulator(seed=2)
        state = bare.state.copy()
        shortlist = submodgym.ShortlistWrapper(env).observation(None)
        simulated = [simulator.step(item) for item in (1, 2)] + [simulator.reset(seed=3), simulator.step(5)]
        return [steps, bare.action_masks(), state.costs(), state.gains(), pickle.dumps(state), shortlist, simulated]

    np.testing.assert_equal(all_that_is_seen(0), all_that_is_seen(3))
    assert twins(observation, 0)[0].step(1)[1] == 0 < twins(observation, 3)[0].step(1)[1]


@pytest.mark.parametrize(
    "name", ["bayes-greedy", "gain-greedy", "mean-ratio-greedy", "crs-fill", "replan", "optimal", "rollout", "learned"]
)
def test_readers_who_agree_so_far_get_the_same_choice(name):
    choices = []
    for hidden in (0, 3):
        env, _ = twins("state", hidden)
        agent = submodgym.make_agent(name)
        agent.reset(env, seed=0)
        choices.append(agent.act())
    assert choices[0] == choices[1] < 6


def holds_records(thing):
    """Whether any real world can be reached from an object, as pickle walks it."""
    found = []

    class Walker(pickle.Pickler):
        def persistent_id(self, part):
            found.append(isinstance(part, RecordedWorld))

    class Sink:
        write = len

    Walker(Sink()).dump(thing)
    return any(found)


def test_nothing_that_an_agent_is_handed_leads_to_a_reader():
    class Curious:
        def __init__(self):
            self.reached = []

        def reset(self, env, seed):
            self.env = env.unwrapped

        def act(self, observation):
            handed = [vars(self.env), vars(self.env.problem), self.env.simulator(), copy.deepcopy(self.env)]
            self.reached.append(holds_records(handed))
            return int(self.env.action_masks().argmax())

    env = gym.make("submodgym/Recommendation-v0", **options_for(two_tastes(4)))
    env.reset(seed=0)
    assert holds_records(env.unwrapped)
    assert not holds_records(env.unwrapped.simulator())
    agent = Curious()
    submodgym.compare(env, {"mine": agent}, episodes=2)
    assert agent.reached
    assert not any(agent.reached)


def best_in_hindsight(state, world):
    """The most that any order of purchases earns under the environment's own rules."""
    best = state.value
    for item in np.flatnonzero(state.legal()):
        after = state.copy()
        after.play(int(item), world)
        best = max(best, best_in_hindsight(after, world))
    return best


@pytest.mark.parametrize("seed", range(12))
def test_hindsight_bounds_every_policy(seed):
    rng = np.random.default_rng(seed)
    costs = np.sort(rng.integers(0, 6, (6, 4))) if seed % 2 else None
    more = [{}, {"exclude": [1]}, {"start": 2, "links": [(2, 0), (0, 3), (3, 5)]}][seed % 3]
    problem = build("Recommendation", **options_for(two_tastes(), budget=int(rng.integers(5, 9)), costs=costs, **more))
    for responses in rng.integers(0, 4, (3, 1, 6)):
        world = Readers(responses)
        assert best_in_hindsight(problem.start(), world) <= world.ceiling(problem.start())[1] + 1e-12


def test_hindsight_is_tight_where_every_liked_item_fits():
    problem = build("Recommendation", **options_for(two_tastes()))
    responses = np.array([1, 0, 0, 2, 2, 0])
    assert Readers(responses[None]).ceiling(problem.start())[1] == pytest.approx(
        coverage(problem, responses, [0, 3, 4]), rel=1e-3
    )
    assert Readers(np.zeros((1, 6), int)).ceiling(problem.start())[1] == 0


@pytest.fixture(scope="module")
def compared():
    agents = ["bayes-greedy", "crs", "optimal", "local-search", "portfolio:effort=100"]
    return submodgym.compare("Recommendation", agents, episodes=300, **options_for(two_tastes()))


def test_compare_plays_each_reader_once_and_claims_nothing_from_the_model(compared):
    problem = build("Recommendation", **options_for(two_tastes()))
    played = two_tastes()[1::2]
    assert compared.episodes == compared.records == 20
    ceilings = [Readers(row[None]).ceiling(problem.start())[1] for row in played]
    assert (compared.optimum.kind, compared.optimum.method) == ("upper-bound", "hindsight")
    assert compared.optimum.value == pytest.approx(np.mean(ceilings))
    assert not compared.could_tighten
    for row in compared.agents:
        assert not any(guarantee.applies for guarantee in row.guarantees)
        assert row.certified < row.ratio == pytest.approx(row.mean / np.mean(ceilings))
    fixed = [int(entry.label) for entry in compared.row("local-search").bought]
    assert sorted(compared.row("local-search").values) == pytest.approx(
        sorted(coverage(problem, row, fixed) for row in played)
    )


def test_compare_shows_and_stores_what_the_model_promised(compared, tmp_path):
    problem = build("Recommendation", **options_for(two_tastes()))
    promised = compared.row("optimal").promised
    assert abs(promised.mean - submodgym.exact_optimum(problem)) < 2 * promised.margin
    compared.save(tmp_path / "result.json")
    text = str(submodgym.Result.load(tmp_path / "result.json"))
    assert f"{promised.mean:.4f}" in text
    assert "The premise fails here" in text
    usual = submodgym.compare("Recommendation", "random", episodes=2, n_items=4).to_dict()
    assert {"model_flaw", "records"}.isdisjoint(usual)
    assert "promised" not in usual["agents"][0]


def test_a_plan_that_real_readers_dislike_is_not_certified_by_the_models_formula():
    responses = np.tile([[3, 3, 3, 0, 0, 0], [0, 0, 0, 3, 3, 3]], (10, 1))
    result = submodgym.compare("Recommendation", "local-search", **options_for(responses, budget=8))
    [row] = result.agents
    assert (row.mean, row.certified, row.certified_plan) == (0, 0, 0)
    assert row.promised.mean > 0.3


def test_plans_and_advice_know_all_readers_and_claim_no_ratio():
    options = options_for(two_tastes())
    plan = submodgym.plan("Recommendation", **options)
    assert plan["certified_plan"] is None
    assert plan["adapting"] is None
    assert "on average (by the model)" in str(plan)
    assert "least_spend" not in submodgym.plan("Recommendation", target=0.2, **options).to_dict()
    for agent in ("crs", "optimal", "replan"):
        advice = submodgym.advise("Recommendation", agent=agent, **options)
        assert "Guarantee: none, since real readers' responses are not independent" in str(advice)
    for answer in (plan, submodgym.advise("Recommendation", **options)):
        assert "knows all 40 readers" in str(answer)
        assert "Real readers' are not" in str(answer)


def test_the_belief_is_the_gaussian_conditioned_one_response_at_a_time():
    responses = two_tastes()
    state = build("Recommendation", **options_for(responses, budget=24)).start()
    means = responses[::2].mean(axis=0)
    covariance = np.cov(responses[::2].T)
    covariance = 0.7 * covariance + 0.3 * np.diag(covariance.diagonal())
    for item, response in [(4, 0), (1, 3), (2, 1)]:
        state.apply(item, (response + 1,))
        gain = covariance[item] / covariance[item, item]
        means = means + gain * (response - means[item])
        covariance = covariance - np.outer(gain, covariance[item])
        belief = belief_of(state, shrinkage=0.3)
        assert belief.means == pytest.approx(means)
        assert belief.deviations**2 == pytest.approx(covariance.diagonal(), abs=1e-12)


@pytest.mark.parametrize(("thrift", "twin"), [(0, "gain-greedy"), (1, "density-greedy")])
def test_without_learning_bayes_greedy_is_plain_greedy(thrift, twin):
    agents = [f"bayes-greedy:shrinkage=1,bonus=0,thrift={thrift}", twin]
    ours, plain = submodgym.compare("Recommendation", agents, episodes=20, **options_for(two_tastes())).agents
    assert ours.values == plain.values


def test_advice_follows_the_readers_taste_and_quotes_the_gain_that_such_readers_give():
    responses = two_tastes(400)
    options = options_for(responses)
    problem = build("Recommendation", held_out=0, **options)
    for (stars, liked), first in itertools.product([(5, True), (2, False)], [0, 5]):
        advice = submodgym.advise("Recommendation", [(first, stars)], **options)
        [(label, gain)] = advice.purchases
        assert advice.agent == "bayes-greedy"
        assert ((int(label) < 3) == (first < 3)) == liked
        alike = responses[responses[:, first] == stars - 2]
        real = np.mean([coverage(problem, row, [first, int(label)]) - advice.value for row in alike])
        state = problem.start()
        state.apply(first, (stars - 1,))
        assert abs(gain - real) < abs(state.gains()[int(label)] - real)


def test_bayes_greedy_refuses_an_instance_without_readers():
    with pytest.raises(submodgym.InputError, match="with ratings"):
        submodgym.compare("Recommendation", "bayes-greedy")


def test_the_shortlist_starts_with_the_rules_choice_and_keeps_to_its_space():
    env = submodgym.ShortlistWrapper(gym.make("submodgym/Recommendation-v0", **options_for(two_tastes(), budget=14)))
    rule = submodgym.make_agent("bayes-greedy")
    for seed in range(5):
        observation, _ = env.reset(seed=seed)
        rule.reset(env.unwrapped, seed=0)
        terminated = False
        while not terminated:
            assert observation in env.observation_space
            assert env.purchases[0] == rule.act()
            scores = observation["candidates"][: len(env.purchases), 2]
            assert scores[0] == 1
            assert (np.diff(scores) <= 0).all()
            observation, _, terminated, _, _ = env.step(0)
