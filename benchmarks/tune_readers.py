"""Choose FilmRecommendation's baseline and planner, and the constants of `bayes-greedy`, on the training readers.

Run it with `python benchmarks/tune_readers.py`. It is a tenfold cross-validation: each of the 305 training readers is
played once, against the model of the training readers in the other folds. No test reader is read.
"""

import itertools

import numpy as np

import submodgym
from submodgym.envs.tasks.film_recommendation import films, training_episode
from submodgym.evaluation.statistics import estimate
from submodgym.evaluation.table import markdown

# With a shrinkage of 1 and no bonus, `bayes-greedy` learns nothing: it is greedy by gain over 1 + thrift * response.
# A thrift of 0 is then `gain-greedy`, and one of 1 is `density-greedy`.
BASELINES = [
    "gain-greedy",
    *(f"bayes-greedy:shrinkage=1,bonus=0,thrift={thrift}" for thrift in (0.1, 0.3, 0.5)),
    "density-greedy",
    "mean-ratio-greedy",
]
PLANNERS = ["crs", "crs:fill=true", "crs-fill", "local-search", "replan"]
RULES = [
    f"bayes-greedy:shrinkage={shrinkage},bonus={bonus},thrift={thrift}"
    for shrinkage, bonus, thrift in itertools.product((0.25, 0.5, 0.75), (0, 0.5, 1), (0, 0.3, 1))
]


def values_of(name: str, large: bool = False) -> np.ndarray:
    """Return what an agent earns from each training reader."""
    agent = submodgym.make_agent(name)
    values = []
    for reader in range(len(films(large).training)):
        problem, world = training_episode(large, reader)
        state = problem.start()
        for action in agent.play(state, np.random.default_rng(reader)):
            state.play(action, world)
        values.append(state.value)
    return np.array(values)


def ranking(names: list[str]) -> str:
    """Return a table of the agents, best first, with each one's paired gap to the best."""
    values = {name: values_of(name) for name in names}
    ranked = sorted(names, key=lambda name: -values[name].mean())
    rows = []
    for name in ranked:
        gap, _, high = estimate(values[ranked[0]] - values[name])
        rows.append([name, f"{values[name].mean():.4f}", f"{gap:.4f} ± {high - gap:.4f}"])
    return markdown(["Agent", "Mean", "Behind the best"], rows)


if __name__ == "__main__":
    for title, names in (("The baseline", BASELINES), ("The planner", PLANNERS), ("The rule", RULES)):
        print(f"{title}\n\n{ranking(names)}", flush=True)
