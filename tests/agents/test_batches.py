"""A network that scores many states at once gives each what it would get alone."""

import numpy as np
import pytest
from helpers import build
from test_graph_network import untrained

import submodgym
from submodgym import World, make_agent
from submodgym.agents.candidate_network import CandidateNetwork
from submodgym.agents.graph.network import GraphNetwork
from submodgym.agents.learned import WEIGHTS
from submodgym.envs.registry import BUILT_IN


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_state_has_the_same_scores_in_any_batch(name):
    problems = [build(name, instance_seed=seed) for seed in (0, 1)]
    rng, states = np.random.default_rng(0), []
    for problem in problems:
        state, visited = problem.start(), []
        while state.legal().any():
            visited.append(state.copy())
            state.play(int(rng.choice(np.flatnonzero(state.legal()))), World(1))
        states += [visited[0], visited[-1], visited[len(visited) // 2]]
    masks = [state.ledger.mask.astype(bool) for state in states]
    for network in (make_agent("learned").network(problems[0]), untrained(problems[0])):
        for state, mask, together in zip(states, masks, network.score_states(states, masks), strict=True):
            assert together[mask] == pytest.approx(network.score_states([state], [mask])[0][mask], rel=1e-3, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "agent", "options"),
    [
        ("EarlyExit", "learned", {}),
        ("PowerAllocation", "learned", {}),
        ("StochasticKnapsack", "learned", {"resample": True}),
        ("SensorPlacement", "learned:samples=20", {"n_steps": 40}),
        ("NicheRecommendation", "learned", {"resample": True}),
        ("BudgetAllocation", WEIGHTS / "LumpyCosts.safetensors", {"n_media": 4, "n_customers": 30, "budget": 5}),
        ("MaxKCut", "learned", {"n_nodes": 12, "resample": True}),
        ("MaxKCut", "learned:samples=20", {"n_nodes": 12}),
    ],
)
def test_batches_change_no_mean(name, agent, options, monkeypatch):
    def run():
        return submodgym.compare(name, agent, episodes=20, tighten=False, **options).to_dict()["agents"][0]["mean"]

    together = run()
    for kind in (GraphNetwork, CandidateNetwork):
        monkeypatch.setattr(kind, "batch_size", lambda *_: 1)
    assert run() == pytest.approx(together, rel=0.01)


@pytest.mark.parametrize(("name", "option"), [("MaxKCut", "n_nodes"), ("Recommendation", "n_items")])
def test_instances_of_different_sizes_share_a_batch(name, option):
    agent = make_agent("learned")
    together, alone = ([build(name, **{option: size}).start() for size in (9, 14, 6)] for _ in range(2))
    for turn in agent.play_batch(together):
        for place, action in turn.items():
            together[place].play(action, World(0))
    for state, other in zip(alone, together, strict=True):
        for action in agent.play(state, None):
            state.play(action, World(0))
        assert state.value > 0 and (state.levels == other.levels).all() and state.evaluations == other.evaluations
