"""The provable algorithms beside other libraries."""

import functools

import numpy as np
from harness import DATA, Row, python, race, seconds, span, versus
from scipy import sparse

from submodgym import compare, make_agent
from submodgym.engine.arcs import row_of_each
from submodgym.envs.registry import make_env
from submodgym.evaluation.bounds import semidefinite
from submodgym.evaluation.table import rounded_down
from submodgym.policies.provable_plan import provable_levels


def _planned(agent, name, **options):
    problem = make_env(name, **options).problem
    return problem, list(make_agent(agent).play(problem.start(), None))


def coverage():
    from apricot import MaxCoverageSelection
    from submodlib import SetCoverFunction

    n, m, count = 10_000, 100_000, 100
    matrix = sparse.csr_matrix(sparse.random_array((n, m), density=1e-3, rng=np.random.default_rng(0)) > 0, dtype=float)
    picks = {}

    def ours():
        picks["ours"] = _planned(
            "nonadaptive-greedy", "BudgetAllocation", graph=matrix, success=1, slots=1, budget=count
        )[1]

    def submodlib():
        sets = [set(row.tolist()) for row in np.split(matrix.indices, matrix.indptr[1:-1])]
        best = SetCoverFunction(n, sets, m).maximize(count, "LazyGreedy", show_progress=False)
        picks["submodlib"] = [element for element, _ in best]

    def apricot():
        picks["apricot"] = MaxCoverageSelection(count, optimizer="lazy").fit(matrix).ranking

    time, *others = race(ours, submodlib, apricot, repeats=3)
    covered = {name: len(set(matrix[chosen].indices)) for name, chosen in picks.items()}
    for name, theirs in zip(("submodlib", "apricot"), others, strict=True):
        work = f"{count} picks of maximum coverage, a million edges"
        yield versus(work, time, f"{name} (covers {covered[name]:,})", theirs, 2, f" (covers {covered['ours']:,})")


CRS = """
import time, gymnasium, submodgym
for n_items in (300, 10_000):  # The first compiles.
    env = gymnasium.make("submodgym/Recommendation-v0", n_items=n_items, budget=10 * n_items)
    env.reset(seed=0)
    agent, started = submodgym.make_agent("{agent}"), time.perf_counter()
    agent.reset(env, seed=0)
    agent.act()
print(time.perf_counter() - started)
"""


def continuous():
    theirs = float(python(CRS.format(agent="crs"), released=True))
    for agent in ("crs", "crs:quick=true"):
        ours = float(python(CRS.format(agent=agent)))
        yield versus(f"The first choice of `{agent}` among 10,000 items", ours, "the last release's `crs`", theirs, 5)


def cuts():
    for name, best_known, goal in (("G14", 3064, 5), ("G70", 9595, 60)):
        problem = make_env("MaxKCut", graph=DATA / "gset" / f"{name}.txt", n_types=2).problem
        (time,), bound = (
            race(lambda problem=problem: semidefinite.deterministic(problem), repeats=3),
            semidefinite.deterministic(problem),
        )
        ours = f"{span(time)} (at most {bound:,.1f}; the best known cut is {best_known / bound:.3f} of it)"
        yield Row(f"The semidefinite bound on {name}", ours, goal=f"{goal} s" + ", missed" * (time > goal))


def annealing():
    """The peer's sweeps are set so that it takes at least as long. Each side runs with five seeds."""
    from dwave.samplers import SimulatedAnnealingSampler

    for name, best_known in (("G1", 11_624), ("G14", 3064), ("G22", 13_359), ("G70", 9595)):
        problem = make_env("MaxKCut", graph=DATA / "gset" / f"{name}.txt", n_types=2).problem
        plan, limits, start = problem.start().plan(), problem.plan_space(), provable_levels(problem.start())
        tails, heads = row_of_each(problem.data.starts), problem.data.heads
        couplings = {(tail, head): 1 for tail, head in zip(tails.tolist(), heads.tolist(), strict=True) if tail < head}

        def ours(seed, plan=plan, limits=limits, start=start):
            return plan.value_at(plan.annealed(limits, start, 1.0, seed))

        def theirs(seed, sweeps, couplings=couplings):
            best = SimulatedAnnealingSampler().sample_ising({}, couplings, num_sweeps=sweeps, seed=seed).first
            return (len(couplings) - best.energy) / 2

        ours(0)
        cuts, time = _five_runs(ours)
        sweeps, their_time = 2000, 0.0
        while their_time < time:
            their_cuts, their_time = _five_runs(functools.partial(theirs, sweeps=sweeps))
            sweeps = int(sweeps * 1.05 * time / their_time)
        mine = f"{cuts:,.1f} in {span(time)} ({cuts / best_known:.4f} of the best known)"
        peer = f"dwave-samplers: {their_cuts:,.1f} in {span(their_time)}"
        verdict = "1" + ", missed" * bool(cuts < their_cuts)
        yield Row(f"Mean cut of `local-search` on {name}", mine, peer, f"{cuts / their_cuts:.4f}", verdict)


def _five_runs(run):
    """The mean result and the mean seconds."""
    results = []
    time = seconds(lambda: results.extend(map(run, range(5))))
    return np.mean(results), time / 5


def plan_certificates():
    for file, options in (("wiki-Vote.txt", {"success": "weighted-cascade"}), ("NetHEPT.txt", {"weight": "weight"})):
        rows = []

        def certify(file=file, options=options, rows=rows):
            given = {"graph": DATA / file, "slots": 1, "budget": 50, **options}
            rows.append(compare("Influence", ["nonadaptive-greedy"], episodes=2, **given)["nonadaptive-greedy"])

        (time,) = race(certify, repeats=1)
        ours = f"{span(time)} (certified at {rounded_down(rows[-1]['certified_plan'])} of the best plan)"
        missed = time > 10 or rows[-1]["certified_plan"] < 0.97
        yield Row(f"Reading {file}, 50 seeds and their certificate", ours, goal="0.97 in 10 s" + ", missed" * missed)
