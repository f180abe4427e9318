"""A bound for cuts: a point of the dual of Frieze and Jerrum's semidefinite relaxation.

With c = 1/(k-1), take any z >= 0 by edge and any u by node, and let M hold (w - z)/2 at both places of each edge.
No cut passes (k-1)/k (sum w + c sum z - sum u - n lambda), where lambda is the least eigenvalue of M - diag(u).
A low-rank solution only proposes z and u, so the bound holds however far the solver got.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array
from ...engine.arcs import row_of_each
from ...engine.jit import inlined, kernel, summing
from ...engine.streams import Stream
from ...problems.derived import structure_of
from ...problems.problem import Problem
from ...problems.structures.cut import Cut

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MOST_WORK = 2e9  # Arcs times rank times sweeps.
FEWEST_SWEEPS = 100  # A graph for which the work pays for fewer gets no bound.
MOST_SWEEPS = 1000
SETTLED = 1e-4  # The sweeps stop once no coordinate moves this far.
MOST_RANK = 32  # The length of a node's vector.
MOST_DENSE = 1000  # Up to this many nodes, the least eigenvalue is found from the dense matrix.
LANCZOS_ERROR = 2e-5  # The relative error that is allowed for in Lanczos's estimate.
LANCZOS_RISK = 1e-9  # The chance that its error is larger.


@summing
def _dot(vectors: Array, one: int, other: int) -> float:
    total = 0.0
    for axis in range(vectors.shape[1]):
        total += vectors[one, axis] * vectors[other, axis]
    return total


@inlined
def _pull(
    starts: Array, heads: Array, weights: Array, floor: float, vectors: Array, z: Array, node: int, pull: Array
) -> float:
    """Fill `pull` with the direction that is best for a node's vector, and return its squared length."""
    pull[:] = 0.0
    stiffness = 0.0  # It holds the vector near where it is, so that the penalties do not make it overshoot.
    for arc in range(starts[node], starts[node + 1]):
        head = heads[arc]
        force = weights[arc]
        if floor > -1:
            price = max(0.0, z[arc] + force * (floor - _dot(vectors, node, head)))
            stiffness += 0.5 * force * (price > 0)
            force -= price
        for axis in range(vectors.shape[1]):
            pull[axis] -= force * vectors[head, axis]
    squared_length = 0.0
    for axis in range(vectors.shape[1]):
        pull[axis] += stiffness * vectors[node, axis]
        squared_length += pull[axis] ** 2
    return squared_length


@kernel
def _sweep(starts: Array, heads: Array, weights: Array, floor: float, vectors: Array, z: Array) -> float:
    """Move each unit vector in turn, on the augmented Lagrangian of v(i).v(j) >= floor. Returns the largest move."""
    rank = vectors.shape[1]
    largest = 0.0
    pull = np.empty(rank)
    for node in range(len(vectors)):
        squared_length = _pull(starts, heads, weights, floor, vectors, z, node, pull)
        if squared_length > 0:
            for axis in range(rank):
                moved = pull[axis] / math.sqrt(squared_length)
                largest = max(largest, abs(moved - vectors[node, axis]))
                vectors[node, axis] = moved
    if floor > -1:  # With two types the floor is -1, which unit vectors always keep to.
        for node in range(len(vectors)):
            for arc in range(starts[node], starts[node + 1]):
                z[arc] = max(0.0, z[arc] + 0.5 * weights[arc] * (floor - _dot(vectors, node, heads[arc])))
    return largest


def _lanczos(matrix: "csr_array", vector: Array, steps: int, negligible: float) -> float:
    """Return Lanczos's estimate, from the start `vector`, of the least eigenvalue. It errs upwards."""
    from scipy.linalg import eigvalsh_tridiagonal

    previous = np.zeros(len(vector))
    diagonal = []
    norms = [float(np.linalg.norm(vector))]
    for _ in range(steps):
        unit = vector / norms[-1]
        vector = matrix @ unit - norms[-1] * previous
        diagonal.append(float(vector @ unit))
        vector = vector - diagonal[-1] * unit
        previous = unit
        norms.append(float(np.linalg.norm(vector)))
        if norms[-1] <= negligible:
            break
    return float(eigvalsh_tridiagonal(diagonal, norms[1:-1], select="i", select_range=(0, 0))[0])


def least_eigenvalue(matrix: "csr_array", rng: np.random.Generator) -> float:
    """Return a lower limit on a symmetric matrix's eigenvalues.

    For a large matrix, it is wrong with a probability of `LANCZOS_RISK` at most.
    """
    n = matrix.shape[0]
    radius = float(abs(matrix).sum(axis=1).max())  # No eigenvalue is larger in size.
    if n <= MOST_DENSE:
        return float(np.linalg.eigvalsh(matrix.toarray())[0]) - 1e-12 * radius
    # Kuczynski and Wozniakowski: so many steps from a random start find the top of radius I - matrix to that error.
    steps = math.ceil((math.log(1.648 * math.sqrt(n) / LANCZOS_RISK) / math.sqrt(LANCZOS_ERROR) + 1) / 2)
    lowest = _lanczos(matrix, rng.standard_normal(n), steps, negligible=1e-13 * radius)
    return radius - (radius - lowest) / (1 - LANCZOS_ERROR)


def deterministic(problem: Problem) -> float | None:
    """Return the bound on every cut, or None if the problem is no cut or its graph is too large."""
    from scipy import sparse

    graph = structure_of(problem)
    if not isinstance(graph, Cut):
        return None
    starts = graph.starts
    heads = graph.heads
    n = len(problem.labels)
    k = problem.n_levels
    rank = min(math.ceil(math.sqrt(2 * n)) + k, MOST_RANK)
    sweeps = int(min(MOST_WORK / ((len(heads) + n) * rank), MOST_SWEEPS))
    if sweeps < FEWEST_SWEEPS or graph.weights.max() <= 0:
        return None

    rng = Stream.BOUNDS.rng(0)
    floor = -1 / (k - 1)  # The product of the vectors of two different types.
    scale = np.abs(graph.weights).max()
    weights = graph.weights / scale
    z = np.zeros(len(heads))
    vectors = rng.standard_normal((n, rank))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    for _ in range(sweeps):
        if _sweep(starts, heads, weights, floor, vectors, z) < SETTLED:
            break
    halves = sparse.coo_array(((weights - z) / 4, (row_of_each(starts), heads)), (n, n)).tocsr()
    matrix = halves + halves.T
    u = np.einsum("ij,ij->i", matrix @ vectors, vectors)
    least = least_eigenvalue(matrix - sparse.diags_array(u), rng)
    by_edge = (weights.sum() - floor * z.sum()) / 2  # Each edge is two arcs.
    return float((k - 1) / k * (by_edge - u.sum() - n * least) * scale)
