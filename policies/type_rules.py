"""Rules A to E, which turn one element's gains into a probability for each type."""

import math

import numpy as np

from ..arrays import Array

RULES = ("A", "B", "C", "D", "E")


def _rule_a(y: Array) -> Array:
    r = np.count_nonzero(y > 0)
    if r <= 2:
        return np.asarray(np.maximum(y, 0))
    weights = 0.5 ** np.arange(1, len(y) + 1) * (y > 0)
    weights[r - 1] *= 2
    return weights


def _rule_b(y: Array) -> Array:
    return np.asarray(np.maximum(y, 0) ** (len(y) - 1))


def _rule_c(y: Array) -> Array:
    _, beta, gamma = y
    if gamma <= 0:
        return np.array([1, max(beta, 0), 0])
    if (1 - beta - gamma) / 2 + beta / (1 + gamma) - gamma / (beta + gamma) > 0:
        return np.array([1 + gamma, beta + gamma, 0])
    return np.array([2 - beta + gamma, beta + gamma, beta + gamma])


def _rule_d(y: Array) -> Array:
    k = len(y)
    c = k**2 / (k**2 + 1)
    if y[-1] <= 0:
        return np.asarray(np.maximum(y, 0) ** (k - 2))
    if y[0] + y[-1] > c * (y[0] + y[1]):
        q = max(2 * y[1] / (y[0] + 2 * y[1]), (k - 1) * y[1] / ((k - 1) * y[0] + y[1]))
        return np.append(1 - q, np.full(k - 1, q / (k - 1)))
    count = 2
    while count < k and y[count] > c * y[:count].mean():
        count += 1
    return (np.arange(k) < count).astype(float)


def _adversary(y: Array) -> Array:
    """A row per triple (i, j, m): its product with p is the step inequality's left side."""
    k, eye, rows = len(y), np.eye(len(y)), []
    for j in range(k):
        low, high = max(0.0, -y[j]), np.delete(y, j).min()
        others = np.delete(np.arange(k), j)
        for m in {low, high} if low <= high else ():
            rows.append((1 - eye[others]) * y[others, None] + m * (eye[others] + 2 * eye[j] - 1))
    return np.concatenate([np.zeros((1, k)), *rows])


def step_constant(y: Array, p: Array) -> float:
    """The least c for which p meets the step inequality at these gains, whatever the function."""
    return float((_adversary(y) @ p).max() / (p @ y))


def _rule_e(y: Array) -> Array:
    from scipy.optimize import linprog

    rows = _adversary(y)
    bounded = np.column_stack([rows, -np.ones(len(rows))])
    result = linprog(np.eye(len(y) + 1)[-1], bounded, np.zeros(len(rows)), [[*y, 0]], [1], method="highs-ds")
    closed = _BY_NAME[best_rule(len(y), monotone=False)](y)
    options = [closed] if result.status else [np.maximum(result.x[:-1], 0), closed]
    # The solver's answer is checked, so that the closed form's ratio never rests on its tolerance.
    constants = [step_constant(y, weights / weights.sum()) for weights in options]
    return options[0] if constants[0] <= constants[-1] + 1e-9 else closed


_BY_NAME = dict(zip(RULES, (_rule_a, _rule_b, _rule_c, _rule_d, _rule_e), strict=True))


def type_chances(rule: str, gains: Array) -> Array:
    order = np.argsort(-gains, kind="stable")
    chances = np.zeros(len(gains))
    if gains[order[0]] <= 0:
        chances[order[0]] = 1
        return chances
    chances[order] = _BY_NAME[rule](gains[order] / gains[order[0]])
    return np.asarray(chances / chances.sum())


def best_rule(k: int, monotone: bool) -> str:
    return "B" if monotone else {2: "A", 3: "C"}.get(k, "D")


def proven_ratio(rule: str, k: int, monotone: bool) -> float:
    ratios = {
        "A": 1 / 2,
        "B": k / (2 * k - 1) if monotone else k / (3 * k - 2),
        "C": (math.sqrt(17) - 3) / 2,
        "D": (k**2 + 1) / (2 * k**2 + 1),
    }
    return ratios[best_rule(k, False) if rule == "E" else rule]


def fits(rule: str, k: int) -> bool:
    return k >= 2 and (rule != "C" or k == 3) and (rule != "D" or k >= 3)
