"""What a penalty on hindsight would add to the mixed bound, and at what cost. The package leaves it out.

A node's out-arcs are unseen when it is first reached, so for any h, z(u) = sum of h(v) (live - p) over its arcs (u, v)
has a mean of 0 over the reached nodes. Weights of 1 - z then need the whole linear programme, and h must be fitted.
"""

import time

import numpy as np
from harness import DATA, Row, span
from scipy import sparse
from scipy.optimize import linprog

from submodgym.engine.arcs import next_live, row_key, row_of_each
from submodgym.envs.registry import make_env
from submodgym.evaluation.bounds import mixed, online

PILOTS, PASSES, WORLDS = 100, 3, 200
INSTANCES = {
    "dolphins, 5 seeds": {"graph": DATA / "dolphins.mtx", "success": 0.15, "budget": 5},
    "200 generated nodes, 10 seeds": {"budget": 10},
    "congress, 20 seeds": {"graph": DATA / "congress.edgelist", "weight": "weight", "budget": 20},
}


def _live(arcs, key):
    live = np.zeros(len(arcs.heads), bool)
    for node in range(len(arcs.starts) - 1):
        tries, arc = row_key(arcs, node, 0, key), arcs.starts[node] - 1
        while (arc := next_live(arcs, node, 0, tries, arc + 1)) < arcs.starts[node + 1]:
            live[arc] = True
    return live


def _programme(problem, key, own):
    """One world's bound and its slope, as a function of h. The variables are the seeds x, and then the reached y."""
    arcs, n, cover = problem.data.forward, len(problem.nodes), problem.hindsight(key)
    tails, live, one = row_of_each(arcs.starts), _live(arcs, key), sparse.eye_array(n, format="csr")
    chances = arcs.uneven[:, 0] if len(arcs.uneven) else arcs.even[tails, 0]
    surprise = sparse.csr_array((live - chances, (tails, arcs.heads)), (n, n))
    reach = sparse.csr_array((np.ones(len(cover.members)), cover.members, cover.starts), (n, n))
    along = one[tails[live]] - one[arcs.heads[live]]
    rows = sparse.block_array([[-reach.T, one], [one, -one], [None, along], [np.ones((1, n)), None]])
    limits = np.append(np.zeros(rows.shape[0] - 1), problem.budget)
    (early, late), (at_start, at_half) = mixed.WEIGHTS[own], mixed.online_terms(problem, key)
    value, gains = (early * first + late * second for first, second in zip(at_start, at_half, strict=True))

    def solve(h):
        best = linprog(-np.append(gains, own * (1 - surprise @ h)), rows, limits, bounds=(0, 1))
        return value - best.fun, -own * best.x[n:] @ surprise

    return solve, at_half[1].ravel()


def _fitted(problem, own):
    """From the mean gains that greedy leaves, by stochastic subgradient steps."""
    pilots, gains = zip(*(_programme(problem, WORLDS + key, own) for key in range(PILOTS)), strict=True)
    h = np.mean(gains, axis=0)
    for step, solve in enumerate(pilots * PASSES):
        h -= solve(h)[1] / np.sqrt(step + 10)
    return h


def _row(name, problem):
    pilots = [mixed.sample(problem, WORLDS + key, None) for key in range(20)]
    own = min(mixed.WEIGHTS, key=lambda own: sum(pilot[own] for pilot in pilots))
    started = time.perf_counter()
    plain = np.array([mixed.sample(problem, key, own)[own] for key in range(WORLDS)])
    usual, started = time.perf_counter() - started, time.perf_counter()
    h = _fitted(problem, own)
    penalised = np.array([_programme(problem, key, own)[0](h)[0] for key in range(WORLDS)])
    spent, error = time.perf_counter() - started, 1.96 * np.std(plain - penalised, ddof=1) / np.sqrt(WORLDS)
    draws = [online.sample(problem, key, None) for key in range(WORLDS)]
    least = min(np.mean([draw[stage] for draw in draws]) for stage in draws[0])
    return Row(
        f"The mixed bound in {WORLDS} worlds: {name}",
        f"{span(usual)} ({plain.mean():.2f}; the online bound is {least:.2f})",
        f"with a penalty: {span(spent)} (lower by {np.mean(plain - penalised):.2f} ± {error:.2f})",
        f"{spent / usual:.3g}",
    )


def penalty():
    for name, options in INSTANCES.items():
        yield _row(name, make_env("InfluenceMaximization", **options).problem)
