"""The initial classifier: L2 logistic regression, with its strength chosen by cross-validation.

All 26 fits run as one batch of Newton steps. With a new instance at every reset, fitting them one by one
in scikit-learn takes ten times as long as the training that they serve.
"""

import numpy as np

from ...arrays import Array

STRENGTHS = np.array([0.1, 0.5, 1.0, 2.0, 10.0])  # As scikit-learn's C.
N_FOLDS = 5


def sigmoid(margins: Array) -> Array:
    chances: Array = 0.5 + 0.5 * np.tanh(margins / 2)
    return chances


def _fit(design: Array, labels: Array, weights: Array) -> Array:
    """A model per row of `weights`, which weigh the points' losses. The last column is the intercept."""
    ridge = np.append(np.ones(design.shape[1] - 1), 1e-9)
    models = np.zeros((len(weights), design.shape[1]))
    for _ in range(100):
        chances = sigmoid(models @ design.T)
        slope = (weights * (chances - labels)) @ design + ridge * models
        curvature = (design.T * (weights * chances * (1 - chances))[:, None]) @ design + np.diag(ridge)
        step = np.linalg.solve(curvature, slope[..., None])[..., 0]
        # No margin moves by more than 4 at once, which keeps Newton's method from overshooting.
        reach = np.abs(step @ design.T).max(axis=1, keepdims=True)
        models -= step / np.maximum(1, reach / 4)
        if reach.max() < 1e-2:  # The error left is about the square of this.
            break
    return models


def cross_validated(points: Array, labels: Array) -> tuple[float, Array, float]:
    """The strength with the fewest held-out errors (the smallest on a tie), and its weights and intercept."""
    basis = np.linalg.qr(points.T)[0]  # The weights lie in the points' span, however many features there are.
    design = np.column_stack([points @ basis, np.ones(len(points))])
    fold = np.argsort(np.argsort(labels, kind="stable")) % N_FOLDS
    training = fold != np.arange(N_FOLDS)[:, None]
    models = _fit(design, labels, (STRENGTHS[:, None, None] * training).reshape(-1, len(points)))
    wrong = ((models @ design.T > 0) != labels).reshape(len(STRENGTHS), N_FOLDS, -1) & ~training
    strength = float(STRENGTHS[np.argmin(wrong.sum(axis=(1, 2)))])
    model = _fit(design, labels, np.full((1, len(points)), strength))[0]
    return strength, basis @ model[:-1], float(model[-1])


def error_after_retraining(strength: float, training: tuple[Array, Array], test: tuple[Array, Array]) -> float:
    from sklearn.linear_model import LogisticRegression

    return 1 - float(LogisticRegression(C=strength, max_iter=1000).fit(*training).score(*test))
