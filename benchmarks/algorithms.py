"""The provable algorithms beside other libraries."""

import functools

import numpy as np
from harness import DATA, Row, race, seconds, span, versus
from scipy import sparse

from submodgym import make_agent
from submodgym.engine.arcs import row_of_each
from submodgym.envs.registry import make_env
from submodgym.policies.provable_plan import provable_levels
from submodgym.problems.constraints.combined import plan_space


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
        yield versus(work, time, f"{name} (covers {covered[name]:,})", theirs, f" (covers {covered['ours']:,})")


def annealing():
    """The peer's sweeps are set so that it takes at least as long. Each side runs with five seeds."""
    from dwave.samplers import SimulatedAnnealingSampler

    for name, best_known in (("G1", 11_624), ("G70", 9595)):
        problem = make_env("MaxKCut", graph=DATA / "gset" / f"{name}.txt", n_types=2).problem
        plan, limits, start = problem.start().plan(), plan_space(problem), provable_levels(problem.start())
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
        yield Row(f"Mean cut of `local-search` on {name}", mine, peer, f"{cuts / their_cuts:.4f} of its cut")


def _five_runs(run):
    """The mean result and the mean seconds."""
    results = []
    time = seconds(lambda: results.extend(map(run, range(5))))
    return np.mean(results), time / 5
