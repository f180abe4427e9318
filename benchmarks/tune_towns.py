"""Tune `lookahead` on the town tasks, and check their baselines, on the training countries alone.

Run it with `python benchmarks/tune_towns.py [TASK ...]`. All rules meet the same regions and the same outcomes.
The best of many flatters itself, so the leaders are played again on other regions.
"""

import itertools
import sys

import numpy as np

import submodgym
from submodgym.envs.registry import env_class
from submodgym.evaluation.statistics import estimate
from submodgym.evaluation.table import markdown

SIMPLE = ["gain-greedy", "density-greedy"]
USUAL = "lookahead"
GRIDS = {
    "TownNetwork": [
        f"lookahead:depth={depth},discount={discount},share={share}"
        for depth, discount, share in itertools.product((2, 4, 8), (0.7, 0.85, 1), (0.25, 0.5, 0.75))
    ],
    "TownTour": [f"lookahead:density={density}" for density in (0.25, 0.5, 1, 2, 4)],
}
TUNING_EPISODES = 500
CHECKING_EPISODES = 1500
N_LEADERS = 3


def play(task, rules, seed, episodes):
    """Return each rule's values on the same episodes of the training countries."""
    rng = np.random.default_rng(seed)
    agents = {rule: submodgym.make_agent(rule) for rule in rules}
    values = {rule: [] for rule in rules}
    for _ in range(episodes):
        problem = env_class(task).sample(rng, large=False, test=False).problem
        world = submodgym.World(int(rng.integers(2**62)))
        for rule, agent in agents.items():
            state = problem.start()
            for action in agent.play(state, rng):
                state.play(action, world)
            values[rule].append(state.value)
    return {rule: np.array(found) for rule, found in values.items()}


def lead(values, other):
    """Give the lead of one rule's values over another's, with its paired 95% interval."""
    difference = estimate((values - other) / other.mean())
    return f"{difference.mean:+.1%} ({difference.low:+.1%} to {difference.high:+.1%})"


def report(task, values):
    """Print a table of the rules, best first, and return them in that order."""
    baseline = env_class(task).baseline
    ranked = sorted(values, key=lambda rule: -values[rule].mean())
    rows = [[rule, lead(values[rule], values[baseline]), lead(values[rule], values[USUAL])] for rule in ranked]
    print(markdown([f"{task}, {len(values[USUAL]):,} episodes", f"Over {baseline}", f"Over {USUAL}"], rows), end="\n\n")
    return ranked


def tune(task):
    """Play the whole grid, and then its leaders again. Say whether the task names the best rule and baseline."""
    ranked = report(task, play(task, [*SIMPLE, USUAL, *GRIDS[task]], seed=1, episodes=TUNING_EPISODES))
    leaders = dict.fromkeys([*ranked[:N_LEADERS], USUAL, *SIMPLE])
    ranked = report(task, play(task, leaders, seed=2, episodes=CHECKING_EPISODES))
    best_simple = next(rule for rule in ranked if rule in SIMPLE)
    print(f"The best rule is {ranked[0]}, and the task names {env_class(task).rule}.")
    print(f"The best simple rule is {best_simple}, and the baseline is {env_class(task).baseline}.\n")


if __name__ == "__main__":
    for name in sys.argv[1:] or GRIDS:
        tune(name)
