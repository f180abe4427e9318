"""Rules A to E, which turn one element's gains into a probability for each type.

Randomised greedy (Oshima, Algorithm 1) visits each element once, and draws its type by one of these rules.
A and B are due to Iwata, Tanigawa and Yoshida, "Improved approximation algorithms for k-submodular function
maximization" (2016). C and D follow Section 4 of Oshima's Japanese report on randomised k-submodular maximisation and
its derandomisation. E is in neither paper.

Every ratio comes from the step inequality. Let y be the element's gains, p the probabilities, and a its gains in an
optimal solution that agrees with the choices so far. If a[i] - p @ a <= c * (p @ y) for every type i, and for every a
that k-submodularity allows, then the expected value is at least 1 / (1 + c) of the optimum.

Each `_rule_*` takes y of shape (k,), in falling order and with y[0] = 1. It returns weights in proportion to p.
"""

import math

import numpy as np

from ..arrays import Array
from ..engine.highs import Programme

RULES = ("A", "B", "C", "D", "E")


def _rule_a(y: Array) -> Array:
    """Weigh up to two positive gains by their size. Of more, give each half the weight of the one before."""
    n_positive = np.count_nonzero(y > 0)
    if n_positive <= 2:
        return np.asarray(np.maximum(y, 0))
    weights = np.where(y > 0, 0.5 ** np.arange(1, len(y) + 1), 0.0)
    weights[n_positive - 1] *= 2  # So that they add up to 1.
    return weights


def _rule_b(y: Array) -> Array:
    """Weigh each positive gain by its power k - 1. It is the rule for monotone functions."""
    return np.asarray(np.maximum(y, 0) ** (len(y) - 1))


def _rule_c(y: Array) -> Array:
    """Choose among the three distributions of Oshima's equation (1) and Theorem 4, for k = 3."""
    _, beta, gamma = y
    if gamma <= 0:
        return np.array([1, max(beta, 0), 0])  # The report prints the first two the wrong way round.
    h = (1 - beta - gamma) / 2 + beta / (1 + gamma) - gamma / (beta + gamma)
    if h > 0:
        return np.array([1 + gamma, beta + gamma, 0])
    return np.array([2 - beta + gamma, beta + gamma, beta + gamma])


def _rule_d(y: Array) -> Array:
    """Reach the ratio of Oshima's Theorem 5, for k >= 3.

    The report states the ratio without the rule. These formulas are a reconstruction, and may differ from the author's.
    """
    k = len(y)
    c = k**2 / (k**2 + 1)
    if y[-1] <= 0:
        return np.asarray(np.maximum(y, 0) ** (k - 2))
    if y[0] + y[-1] > c * (y[0] + y[1]):
        # All types but the best share the probability q equally.
        q = max(2 * y[1] / (y[0] + 2 * y[1]), (k - 1) * y[1] / ((k - 1) * y[0] + y[1]))
        return np.append(1 - q, np.full(k - 1, q / (k - 1)))
    # Draw uniformly among the leading types whose gains are close.
    n_leading = 2
    while n_leading < k and y[n_leading] > c * y[:n_leading].mean():
        n_leading += 1
    return (np.arange(k) < n_leading).astype(float)


def _worst_cases(y: Array) -> Array:
    """Return the step inequality's extreme cases, shape (cases, k). A row's product with p is the left side.

    In each, the optimum's type i has a[i] = y[i], one other type j has a[j] = -m, and the rest have m. The left side is
    linear in m, so only the two ends of its range count.
    """
    k = len(y)
    eye = np.eye(k)
    rows = [np.zeros((1, k))]
    for j in range(k):
        low = max(0.0, -y[j])
        high = np.delete(y, j).min()
        if low > high:
            continue
        others = np.delete(np.arange(k), j)
        for m in {low, high}:
            rows.append((1 - eye[others]) * y[others, None] + m * (eye[others] + 2 * eye[j] - 1))
    return np.concatenate(rows)


def step_constant(y: Array, p: Array) -> float:
    """Return the least c for which p meets the step inequality at the gains y, whatever the function."""
    return float((_worst_cases(y) @ p).max() / (p @ y))


def _rule_e(y: Array) -> Array:
    """Find the weights with the least c for these very gains, by a linear programme over the weights and c."""
    cases = _worst_cases(y)
    rows = np.vstack([np.column_stack([cases, -np.ones(len(cases))]), [*y, 0]])
    programme = Programme()
    programme.add_columns(np.append(np.zeros(len(y)), -1), 0, np.inf)
    # No case passes c, and the weights are scaled so that they gain 1.
    programme.add_rows(rows, np.append(np.full(len(cases), -np.inf), 1), np.append(np.zeros(len(cases)), 1))
    values = programme.solve().values
    closed_form = _BY_NAME[best_rule(len(y), monotone=False)](y)
    if values is None:
        return closed_form
    # The solver's answer is checked, so that the closed form's ratio never rests on its tolerance.
    solved: Array = np.maximum(values[:-1], 0)
    if step_constant(y, solved / solved.sum()) <= step_constant(y, closed_form / closed_form.sum()) + 1e-9:
        return solved
    return closed_form


_BY_NAME = {"A": _rule_a, "B": _rule_b, "C": _rule_c, "D": _rule_d, "E": _rule_e}


def type_chances(rule: str, gains: Array) -> Array:
    """Return each type's probability, shape (k,), from its gain. If no type gains, the best one is certain."""
    order = np.argsort(-gains, kind="stable")
    chances = np.zeros(len(gains))
    if gains[order[0]] <= 0:
        chances[order[0]] = 1
        return chances
    chances[order] = _BY_NAME[rule](gains[order] / gains[order[0]])
    return np.asarray(chances / chances.sum())


def best_rule(k: int, monotone: bool) -> str:
    """Return the closed-form rule with the highest proven ratio for k types."""
    if monotone:
        return "B"
    return {2: "A", 3: "C"}.get(k, "D")


def proven_ratio(rule: str, k: int, monotone: bool) -> float:
    """Return the share of the optimum that a rule gets on average. E claims that of the rule it is checked against."""
    if rule == "E":
        rule = best_rule(k, monotone=False)
    ratios = {
        "A": 1 / 2,
        "B": k / (2 * k - 1) if monotone else k / (3 * k - 2),
        "C": (math.sqrt(17) - 3) / 2,
        "D": (k**2 + 1) / (2 * k**2 + 1),
    }
    return ratios[rule]


def fits(rule: str, k: int) -> bool:
    """Return whether a rule is defined for k types."""
    if rule == "C":
        return k == 3
    if rule == "D":
        return k >= 3
    return k >= 2
