"""Tune the constants of the search's rules, baseline and planner, on CitationSearch's training venues alone.

python benchmarks/tune_search.py [EPISODES]. It takes about five minutes of one core. Each rule's settings play the same
EPISODES episodes (250). The best of each rule then plays three times as many fresh ones, which give the table.
"""

import itertools
import sys

import numpy as np
from threadpoolctl import threadpool_limits

import submodgym
from submodgym.envs.tasks.citation_search import CitationSearchEnv

TUNING = 0  # The seed of the episodes on which settings are chosen.
FRESH = 1  # That of the episodes in the table.
PRIOR_GREEDY = "gain-greedy:"  # gain-greedy has no options, so `found` gives these to the instance.


def grid(name, priors=((),), **options):
    """List an agent's descriptions, for each prior (a, b) and each combination of the other options."""
    settings = []
    for prior, *values in itertools.product(priors, *options.values()):
        pairs = [*zip("ab", prior, strict=False), *zip(options, values, strict=True)]
        settings.append(f"{name}:" + ",".join(f"{option}={value}" for option, value in pairs))
    return settings


PRIORS = [(0.01, 1), (0.05, 10), (0.3, 10)]
RULES = {
    "Greedy on one side": grid("gain-greedy", [(0.01, 1), (0.05, 1), (0.05, 2.5), *PRIORS[1:]]),
    "ens": grid("ens", [(0.01, 1), (0.05, 1), (0.05, 2.5), (0.05, 10)]),
    "Greedy on both sides": grid("two-sided-greedy", PRIORS, decay=[0], second=[0]),
    "The same, by rank": grid("two-sided-greedy", PRIORS, decay=[0.5, 1], second=[0]),
    "With neighbours' neighbours": grid("two-sided-greedy", PRIORS, decay=[0.5, 1], second=[0.5, 4]),
    "Kernel, standard scaling": grid("kernel-greedy", c=[1], width=[0.1, 4], scaling=["standard"]),
    "Kernel, robust scaling": grid("kernel-greedy", c=[0.1, 1, 10], width=[0.2, 0.7], scaling=["robust"]),
}
FIXED = {
    "The frozen baseline": CitationSearchEnv.baseline,
    "The frozen planner": CitationSearchEnv.planner,
    "The default of advise": "kernel-greedy",
}


def found(setting, problem, world):
    """Return the targets that an agent finds in one episode."""
    if setting.startswith(PRIOR_GREEDY):
        prior = tuple(float(part.partition("=")[2]) for part in setting.split(","))
        problem = type(problem)(problem.labels, problem.graph, problem.known, prior, problem.budget)
        setting = "gain-greedy"
    state = problem.start()
    for action in submodgym.make_agent(setting).play(state, np.random.default_rng(0)):
        state.play(action, world)
    return state.value


def play(settings, seed, n_episodes):
    """Return what each setting finds, by episode. All of them play the same episodes."""
    values = {setting: np.zeros(n_episodes) for setting in settings}
    for episode in range(n_episodes):
        drawn = CitationSearchEnv.sample(np.random.default_rng([seed, episode]), large=False, test=False)
        for setting, row in values.items():
            row[episode] = found(setting, drawn.problem, drawn.world)
    return values


def lead(ours, theirs):
    """Return the lead in words, with the 95% margin of the paired differences."""
    differences = (ours - theirs) / theirs.mean()
    return f"{differences.mean():+.1%} ± {1.96 * differences.std(ddof=1) / len(differences) ** 0.5:.1%}"


def main(n_episodes=250):
    """Print every setting's mean, and then the table."""
    tuning = play(itertools.chain(*RULES.values()), TUNING, n_episodes)
    for setting, values in tuning.items():
        print(f"{values.mean():6.2f}  {setting}")
    rows = FIXED | {rule: max(settings, key=lambda each: tuning[each].mean()) for rule, settings in RULES.items()}
    fresh = play(rows.values(), FRESH, 3 * n_episodes)
    best = max(fresh.values(), key=np.mean)
    baseline = fresh[CitationSearchEnv.baseline]
    print(f"\n| On {3 * n_episodes:,} fresh episodes | Setting | Found | Over the baseline | Over the best |")
    print("|---" * 5 + "|")
    for rule, setting in rows.items():
        values = fresh[setting]
        print(f"| {rule} | `{setting}` | {values.mean():.2f} | {lead(values, baseline)} | {lead(values, best)} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*map(int, sys.argv[1:]))
