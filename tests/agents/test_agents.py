"""Agents: no peeking, the shield's proof, rollouts, and users' own."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from helpers import (
    TWO_MEDIA,
    best_plan,
    build,
    exact_value,
    seeds,
    small_budget_allocation,
    small_items,
    small_sensors,
    small_topics,
)
from hypothesis import given

import submodgym
from submodgym import InputError, ShieldWrapper, SubmodularEnv, exact_optimum, make_agent
from submodgym.agents.factory import NAMES
from submodgym.envs.registry import APPLICATIONS
from submodgym.policies import shield
from submodgym.policies.blocks import largest_block, price_of
from submodgym.policies.exact.search import StateSearch
from submodgym.problems.family_traits import is_soft
from submodgym.problems.simulation import imagine


def episode(env, agent, seed, agent_seed):
    """Each action, after the history that it followed."""
    obs, _ = env.reset(seed=seed)
    agent.reset(env, seed=agent_seed)
    history, over = (), False
    while not over:
        action = agent.act(obs)
        yield history, action
        obs, _, over, _, info = env.step(action)
        assert not info["illegal_action"]
        history += (action, *(array.tobytes() for array in obs.values()))


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_no_agent_can_peek(name):
    """The agent's seed is 0 throughout, and equals the first episode's."""
    agent = make_agent(f"{name}:effort=40" if name == "rollout" else name)
    problems = [build("BudgetAllocation", **TWO_MEDIA), small_items(4), small_topics(0, budget=None, samples=16)]
    problems.append(build("BudgetAllocation", graph=np.eye(2), prior=(1, 1), slots=2, budget=3))
    problems.append(build("ActiveSearch", data=30, neighbours=4, budget=3))
    if name == "lookahead":
        problems.append(build("FacilityLocation", sites=np.eye(5), radius=1, works=0.5, start=0, links=2, budget=3))
    if name == "bayes-greedy":
        ratings = [(reader, item, 1 + (reader + item) % 5) for reader in range(12) for item in range(4)]
        problems.append(build("Recommendation", ratings=ratings, topics={0: "a", 1: "a|b", 2: "b", 3: "c"}, budget=8))
    suitable = [agent.instance(problem) for problem in problems if agent.objection(problem) is None]
    assert suitable
    for problem in suitable:
        env, chosen = SubmodularEnv(problem=problem), {}
        for seed in range(15):
            for history, action in episode(env, agent, seed, 0):
                assert chosen.setdefault(history, action) == action
        assert not any(isinstance(value, submodgym.World) for value in vars(env.state).values())


def test_an_agent_seeded_like_the_episode_does_not_imagine_the_real_world():
    options = {"values": [[0, 10], [6, 6]], "level_probs": [0.5, 0.5], "costs": 1, "budget": 1}
    env, hits = gym.make("submodgym/StochasticKnapsack-v0", **options).unwrapped, []
    for seed in range(400):
        env.reset(seed=seed)
        agent = make_agent("random")
        agent.reset(env, seed)
        guess = imagine(env.state, int(agent._playing.rng.integers(2**63))).outcome(env.state, 0)
        hits.append(guess[0] == env.step(0)[0]["levels"][0])
    assert abs(np.mean(hits) - 0.5) < 4 * 0.5 / np.sqrt(400)


def test_asking_twice_changes_nothing_and_another_purchase_makes_it_plan_anew():
    env, agent = gym.make("submodgym/BudgetAllocation-v0", budget=30), make_agent("nonadaptive-greedy")
    env.reset(seed=0)
    agent.reset(env, seed=0)
    assert agent.act(None) == agent.act(None) == copy.deepcopy(agent).act(None) == 0
    for _ in range(8):
        env.step(99)
    while not env.step(agent.act(None))[2]:
        pass
    assert env.unwrapped.state.levels[[0, 99]].tolist() == [22, 8]


def worst_inside_the_shield(problem, slack):
    """Dynamic programming for the chooser that earns least."""
    lattice, known = problem.family.name == "lattice", {}

    def after(state, block):
        if not block:
            return worst(state)
        total = 0.0
        for chance, outcome in state.outcomes(block[0]):
            if chance > 0:
                other = state.copy()
                total += chance * (other.commit(block[0], outcome) + after(other, block[1:]))
        return total

    def worst(state):
        if state.key() not in known:
            guard = shield.start(state, np.random.default_rng(0), slack, is_soft(problem))
            guard.committed, values = [], []
            for action in np.flatnonzero(guard.mask()[:-1]).tolist():
                block = [action] * (guard.lengths[action] if lattice else 1)
                bought = min(1, state.remaining / price_of(state, block)) if is_soft(problem) else 1
                values.append(bought * after(state, block))
            known[state.key()] = min(values, default=0.0)
        return known[state.key()]

    start = problem.start()
    if lattice and not is_soft(problem):
        return (worst(start) + after(start, largest_block(start, start.block_gains())[0])) / 2
    return worst(start)


@pytest.mark.slow
@given(seeds)
def test_the_shields_ratio_holds_against_the_worst_chooser(seed):
    lattice, slack = small_budget_allocation(seed), [0.3, 0.8, 1.0][seed % 3]
    for problem in (lattice, lattice.with_mode(True), small_topics(seed), small_sensors(seed)):
        optima = {"adaptive": exact_optimum(problem), "non-adaptive": best_plan(problem)}
        agent = make_agent("shielded", base="random", slack=slack, soft=is_soft(problem))
        worst = worst_inside_the_shield(problem, slack)
        for guarantee in agent.guarantees(problem):
            assert worst >= guarantee.ratio * optima[guarantee.against] - 1e-9
        assert exact_value(problem, agent) >= worst - 1e-9


@pytest.mark.parametrize(("soft", "policy"), [(True, "insensitive-greedy-soft"), (False, "insensitive-greedy")])
def test_with_no_slack_the_shield_is_the_papers_policy(soft, policy):
    for problem in map(small_budget_allocation, range(8)):
        shielded = make_agent("shielded", base="gain-greedy", slack=1, soft=soft)
        assert exact_value(problem, shielded) == pytest.approx(
            exact_value(problem, f"{policy}:denominator=incremental")
        )


@pytest.mark.parametrize("mode", ["hard", "soft"])
def test_the_wrapper_narrows_the_mask_and_forbids_an_early_stop(mode):
    env = ShieldWrapper(gym.make("submodgym/BudgetAllocation-v0", budget=50, budget_mode=mode), slack=0.7)
    spends = []
    for seed in range(60):
        _, info = env.reset(seed=seed)
        assert 0 < info["action_mask"].sum() < 5 and np.array_equal(info["action_mask"], env.action_masks())
        for forbidden in (99, 100):
            assert env.step(forbidden)[1:3] == (0, False) and env.unwrapped.state.spent == 0
        over = False
        while not over:
            *_, over, _, info = env.step(np.flatnonzero(info["action_mask"])[-1])
        spends.append(env.unwrapped.state.spent)
    assert (max(spends) > 50) == (mode == "soft")
    assert np.mean(spends) <= 50 + 4 * np.std(spends) / np.sqrt(60)
    with pytest.raises(InputError, match="items family"):
        ShieldWrapper(gym.make("submodgym/Recommendation-v0"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("small", "base"),
    [(small_items, "density-greedy"), (small_items, "crs:step=0.05"), (small_budget_allocation, "density-greedy"),
     (small_budget_allocation, "insensitive-greedy"), (small_sensors, "random")],
)  # fmt: skip
def test_rollout_closes_half_of_the_gap_and_is_never_behind(small, base):
    """Each run adds up its actions' exact losses against the optimum, which needs few episodes."""
    agent, gaps, left = make_agent("rollout", base=base, worlds=24), [], []
    for problem in map(small, range(40)):
        optimum, solver = exact_optimum(problem), StateSearch()
        gap = optimum - exact_value(problem, base)
        if gap > 1e-9 and len(gaps) < 6:
            losses = np.zeros(12)
            for seed in range(12):
                state = problem.start()
                for action in agent.play(state, np.random.default_rng(seed)):
                    worth = solver.action_values(state)
                    losses[seed] += max(worth.values()) - worth[action]
                    state.play(action, submodgym.World(seed))
                losses[seed] += max(solver.action_values(state).values(), default=0)
            assert losses.mean() <= gap + 4 * max(losses.std(ddof=1), gap) / np.sqrt(12)
            gaps.append(gap / optimum)
            left.append(losses.mean() / optimum)
    assert len(gaps) >= 3 and sum(left) <= sum(gaps) / 2


@pytest.mark.slow
@pytest.mark.parametrize("name", APPLICATIONS)
def test_the_shipped_network_is_not_behind_the_papers_policies(name):
    papers = {
        "lattice": ["insensitive-greedy", "nonadaptive-greedy", "sensitive-greedy"],
        "items": ["mean-ratio-greedy", "density-greedy"],
        "assignment": ["k-greedy"],
    }[APPLICATIONS[name][1]]
    result = submodgym.compare(name, ["learned", *papers], episodes=30, instance_seed=7)
    for agent in papers:
        mean, _, high = result.difference("learned", agent)
        # Twice the interval is about four standard errors. One instance may sit 3% off the average.
        assert mean + 2 * (high - mean) >= -0.03 * result[agent]["mean"]


def test_users_own_agents_see_the_same_worlds():
    class Mine:
        def reset(self, env, seed):
            self.inner = make_agent("gain-greedy")
            self.inner.reset(env, seed)

        def act(self, obs):
            assert "levels" in obs
            return self.inner.act(obs)

    agents = {"object": Mine(), "policy": "gain-greedy", "stubborn": lambda obs: 0}
    result = submodgym.compare("Recommendation", agents, episodes=10)
    assert result["object"]["values"] == result["policy"]["values"]
    assert result["stubborn"]["illegal_actions"] > 1 and "illegal actions" in str(result)

    def by_gain(obs):
        return np.argmax(obs["candidates"][:, 2])

    other = submodgym.compare("Recommendation", [by_gain], episodes=10, observation="candidates")
    assert other["by_gain"]["values"] == pytest.approx(result["policy"]["values"])


def test_optimal_minds_which_customers_are_won():
    problem, agent = build("AdaptivityGap", n_media=3), make_agent("optimal")
    for won in (0, 1, 2):
        state = problem.start()
        state.apply(won, (won,))
        assert next(agent.play(state, None)) == (won == 0)


def test_rollout_takes_a_function_as_its_base_and_passes_options_to_a_named_one():
    def first_legal(obs):
        return int(obs["candidates"][:, 1].argmax())

    agents = {
        "base": first_legal,
        "around": make_agent("rollout", base=first_legal, observation="candidates", worlds=4),
    }
    options = {"values": [1, 5, 9], "costs": 1, "budget": 2, "observation": "candidates"}
    result = submodgym.compare("StochasticKnapsack", agents, episodes=2, **options)
    assert (result["base"]["mean"], result["around"]["mean"]) == (6, 14)
    nested = make_agent("rollout:base=ens:a=0.1,b=2,worlds=2")
    assert nested.base.options == {"a": 0.1, "b": 2} and nested.worlds == 2
