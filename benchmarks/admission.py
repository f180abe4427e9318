"""Which candidates the suite admits: something must lead the best greedy rule by 3%, by its paired interval.

Run it with `python benchmarks/admission.py`. It takes seed 1, so that no baseline is chosen on the usual test episodes.
"""

import warnings

import numpy as np

import submodgym
from submodgym.envs.budget_allocation.generator import bipartite
from submodgym.envs.budget_allocation.problem import BudgetAllocation
from submodgym.envs.budget_allocation.reader import budget_allocation
from submodgym.envs.influence.reader import influence
from submodgym.envs.power_allocation.reader import power_allocation
from submodgym.envs.recommendation.reader import recommendation
from submodgym.envs.registry import make_env
from submodgym.envs.tasks.planted_cover import PlantedCoverEnv
from submodgym.evaluation.table import markdown

INCREMENTAL = "sensitive-greedy:denominator=incremental"
SIMPLE = ["gain-greedy", "density-greedy"]
RULES = {
    "lattice": ["nonadaptive-greedy", "insensitive-greedy", "sensitive-greedy", INCREMENTAL, *SIMPLE],
    "items": ["density-greedy", "gain-greedy", "mean-ratio-greedy", "crs", "crs-fill"],
    "assignment": ["k-greedy", "k-stochastic-greedy", "randomized-greedy", "derandomized-greedy", *SIMPLE],
}
SEARCH = "local-search:effort=0.3"
CHALLENGERS = dict.fromkeys(submodgym.TASKS, "optimal") | {"UnknownResponse": "index"}
CHALLENGERS |= dict.fromkeys(["PlantedCover", "PlantedCut", "TopicMatching"], SEARCH)


def short_early_exit(rng):
    """5 customers, 8 slots and a budget of 10."""
    law = rng.dirichlet(np.full(9, 0.3), 5) + 1e-12
    chances = (law / np.cumsum(law[:, ::-1], axis=1)[:, ::-1])[:, :8]
    return BudgetAllocation(bipartite(5, 5, np.arange(5) * 6, 5), chances, None, 8, 10)


def paper_recommendation(rng):
    """9 items and 5 topics, with the paper's costs and budget."""
    return recommendation(rng, n_items=9, n_topics=5)


def planted_slots(rng):
    """PlantedCover with 3 slots that each win half, and a budget of 20."""
    arcs = PlantedCoverEnv.build(rng).data.arcs
    graph = np.zeros((70, 400))
    graph[np.repeat(np.arange(70), np.diff(arcs.starts)), arcs.heads] = 1
    return budget_allocation(rng, graph=graph, success=0.5, slots=3, budget=20)


def planted_influence(rng):
    """5 communities of about 30 with a hub each, and 25 decoy hubs of the same size."""
    chances, hubs, communities = np.zeros((180, 180)), rng.permutation(30), rng.integers(5, size=150)
    chances[hubs[communities], 30 + np.arange(150)] = 0.5
    chances[hubs[5:], 30:] = 0.5 * (rng.random((25, 150)) < 0.2)
    chances[30:, 30:] = 0.1 * (communities[:, None] == communities) * (rng.random((150, 150)) < 0.1)
    return influence(rng, graph=chances, weight="weight", slots=1, budget=5)


def clustered_users(rng):
    """PowerAllocation with clustered users and a budget of 10."""
    return power_allocation(rng, clustered=True, budget=10)


CANDIDATES = {
    "ShortEarlyExit": (short_early_exit, "optimal", 4000),
    "PaperRecommendation": (paper_recommendation, "optimal", 300),
    "PlantedSlots": (planted_slots, SEARCH, 100),
    "PlantedInfluence": (planted_influence, SEARCH, 100),
    "ClusteredUsers": (clustered_users, f"rollout:effort=500,base={INCREMENTAL}", 100),
}


def rules_for(problem):
    return [name for name in RULES[problem.family.name] if submodgym.make_agent(name).objection(problem) is None]


def row(name, baseline, challenger, lead, low, high):
    return [name, baseline, challenger, f"{lead:+.1%} ({low:+.1%} to {high:+.1%})", "yes" if low >= 0.03 else "no"]


def task_row(name):
    env, challenger = make_env(name), CHALLENGERS[name]
    rules = rules_for(env.problem)
    scores = submodgym.benchmark([*rules, challenger], name, seed=1, jobs=-1)
    entries = {agent: scores[agent]["tasks"][name] for agent in [*rules, challenger]}
    best = max(rules, key=lambda rule: entries[rule]["mean"])
    baseline = env.baseline + (f", but {best} is ahead" if entries[best]["lead"] > 1e-9 else "")
    return row(name, baseline, challenger, entries[challenger]["lead"], *entries[challenger]["lead_ci95"])


def candidate_row(name, build, challenger, episodes):
    submodgym.register_application(name, build)
    rules = rules_for(make_env(name).problem)
    result = submodgym.compare(name, [*rules, challenger], episodes=episodes, seed=1, resample=True, jobs=-1)
    best = max(rules, key=lambda rule: result[rule]["mean"])
    leads = np.array(result.difference(challenger, best)) / result[best]["mean"]
    return row(f"{name}: {build.__doc__.rstrip('.')}", best, challenger, *leads)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    rows = [*map(task_row, submodgym.TASKS), *(candidate_row(name, *rest) for name, rest in CANDIDATES.items())]
    print(markdown(["Candidate", "Baseline", "Challenger", "Its lead (95%)", "Admitted"], rows))
