"""For cuts: a point of the dual of Frieze and Jerrum's semidefinite relaxation.

With c = 1/(k-1), take any z >= 0 by edge and any u by node, and let M hold (w - z)/2 at both places of each edge.
No cut passes (k-1)/k (sum w + c sum z - sum u - n lambda), where lambda is the least eigenvalue of M - diag(u).
A low-rank solution only proposes z and u, so the bound holds however far the solver got.
"""

import math
from typing import Any

import numpy as np

from ...arrays import Array
from ...engine.arcs import row_of_each
from ...engine.jit import kernel, summing
from ...engine.streams import Stream
from ...problems.derived import structure_of
from ...problems.problem import Problem
from ...problems.structures.cut import Cut

MOST_WORK = 2e9  # Arcs times rank times sweeps.
FEWEST_SWEEPS, MOST_SWEEPS, MOST_RANK = 100, 1000, 32
MOST_DENSE = 1000
LANCZOS_ERROR, LANCZOS_RISK = 2e-5, 1e-9


@summing
def _dot(vectors: Array, one: int, other: int) -> float:
    total = 0.0
    for axis in range(vectors.shape[1]):
        total += vectors[one, axis] * vectors[other, axis]
    return total


@kernel
def _sweep(starts: Array, heads: Array, weights: Array, floor: float, vectors: Array, z: Array) -> float:
    """Move each unit vector in turn, on the augmented Lagrangian of v(i).v(j) >= floor. Returns the largest move."""
    rank, largest = vectors.shape[1], 0.0
    pull = np.empty(rank)
    for node in range(len(vectors)):
        pull[:], stiffness = 0.0, 0.0
        for arc in range(starts[node], starts[node + 1]):
            head, force = heads[arc], weights[arc]
            if floor > -1:
                price = max(0.0, z[arc] + force * (floor - _dot(vectors, node, head)))
                force, stiffness = force - price, stiffness + 0.5 * force * (price > 0)
            for axis in range(rank):
                pull[axis] -= force * vectors[head, axis]
        length = 0.0
        for axis in range(rank):
            pull[axis] += stiffness * vectors[node, axis]
            length += pull[axis] ** 2
        for axis in range(rank if length > 0 else 0):
            moved = pull[axis] / math.sqrt(length)
            largest, vectors[node, axis] = max(largest, abs(moved - vectors[node, axis])), moved
    for node in range(len(vectors) if floor > -1 else 0):
        for arc in range(starts[node], starts[node + 1]):
            z[arc] = max(0.0, z[arc] + 0.5 * weights[arc] * (floor - _dot(vectors, node, heads[arc])))
    return largest


def least_eigenvalue(matrix: Any, rng: np.random.Generator) -> float:
    """A lower limit on it. For a large matrix, that fails with a probability of `LANCZOS_RISK` at most."""
    from scipy.linalg import eigvalsh_tridiagonal

    n, radius = matrix.shape[0], float(abs(matrix).sum(axis=1).max())
    if n <= MOST_DENSE:
        return float(np.linalg.eigvalsh(matrix.toarray())[0]) - 1e-12 * radius
    # Kuczynski and Wozniakowski: so many steps from a random start find the top of radius I - matrix to that error.
    steps = math.ceil((math.log(1.648 * math.sqrt(n) / LANCZOS_RISK) / math.sqrt(LANCZOS_ERROR) + 1) / 2)
    vector, before = rng.standard_normal(n), np.zeros(n)
    diagonal, beside = list[float](), [float(np.linalg.norm(vector))]
    while len(diagonal) < steps and beside[-1] > 1e-13 * radius * bool(diagonal):
        unit = vector / beside[-1]
        vector = matrix @ unit - beside[-1] * before
        diagonal.append(float(vector @ unit))
        vector, before = vector - diagonal[-1] * unit, unit
        beside.append(float(np.linalg.norm(vector)))
    lowest = float(eigvalsh_tridiagonal(diagonal, beside[1:-1], select="i", select_range=(0, 0))[0])
    return radius - (radius - lowest) / (1 - LANCZOS_ERROR)


def deterministic(problem: Problem) -> float | None:
    from scipy import sparse

    if not isinstance(graph := structure_of(problem), Cut):
        return None
    starts, heads, given, n, k = graph.starts, graph.heads, graph.weights, len(problem.labels), problem.n_levels
    rank = min(math.ceil(math.sqrt(2 * n)) + k, MOST_RANK)
    sweeps = int(min(MOST_WORK / ((len(heads) + n) * rank), MOST_SWEEPS))
    if sweeps < FEWEST_SWEEPS or given.max() <= 0:
        return None
    rng, floor, scale = Stream.BOUNDS.rng(0), -1 / (k - 1), np.abs(given).max()
    weights = given / scale
    vectors, z = rng.standard_normal((n, rank)), np.zeros(len(heads))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    for _ in range(sweeps):
        if _sweep(starts, heads, weights, floor, vectors, z) < 1e-4:
            break
    halves = sparse.coo_array(((weights - z) / 4, (row_of_each(starts), heads)), (n, n)).tocsr()
    matrix = halves + halves.T
    u = np.einsum("ij,ij->i", matrix @ vectors, vectors)
    least = least_eigenvalue(matrix - sparse.diags_array(u), rng)
    by_edge = (weights.sum() - floor * z.sum()) / 2  # Each edge is two arcs.
    return float((k - 1) / k * (by_edge - u.sum() - n * least) * scale)
