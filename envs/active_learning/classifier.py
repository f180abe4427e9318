"""The initial classifier: L2 logistic regression, with its strength chosen by cross-validation.

All 26 fits run as one batch of Newton steps. With a new instance at every reset, fitting them one by one
in scikit-learn takes ten times as long as the training that they serve.
"""

import numpy as np

from ...arrays import Array

STRENGTHS = np.array([0.1, 0.5, 1.0, 2.0, 10.0])  # As scikit-learn's C.
N_FOLDS = 5
MOST_NEWTON_STEPS = 100
LARGEST_MOVE = 4  # Of any point's margin in one step, which keeps Newton's method from overshooting.
SETTLED_MOVE = 1e-2  # After a step this small, the error left is about its square.


def sigmoid(margins: Array) -> Array:
    """Return the logistic function of the margins, in a form that cannot overflow."""
    chances: Array = 0.5 + 0.5 * np.tanh(margins / 2)
    return chances


def _fit(design: Array, labels: Array, weights: Array) -> Array:
    """Fit a model for each row of `weights`, which weigh the points' losses. A model's last entry is its intercept."""
    ridge = np.append(np.ones(design.shape[1] - 1), 1e-9)  # The intercept is all but free.
    models = np.zeros((len(weights), design.shape[1]))
    for _ in range(MOST_NEWTON_STEPS):
        chances = sigmoid(models @ design.T)
        slope = (weights * (chances - labels)) @ design + ridge * models
        curvature = (design.T * (weights * chances * (1 - chances))[:, None]) @ design + np.diag(ridge)
        step = np.linalg.solve(curvature, slope[..., None])[..., 0]
        move = np.abs(step @ design.T).max(axis=1, keepdims=True)
        models -= step / np.maximum(1, move / LARGEST_MOVE)
        if move.max() < SETTLED_MOVE:
            break
    return models


def cross_validated(points: Array, labels: Array) -> tuple[float, Array, float]:
    """Return the strength with the fewest held-out errors (the smallest on a tie), its weights and its intercept."""
    basis = np.linalg.qr(points.T)[0]  # The weights lie in the points' span, however many features there are.
    design = np.column_stack([points @ basis, np.ones(len(points))])
    fold = np.argsort(np.argsort(labels, kind="stable")) % N_FOLDS  # Each class is dealt evenly to the folds.
    training = fold != np.arange(N_FOLDS)[:, None]
    loss_weights = STRENGTHS[:, None, None] * training  # By (strength, fold, point).
    models = _fit(design, labels, loss_weights.reshape(-1, len(points)))
    predictions = (models @ design.T > 0).reshape(loss_weights.shape)
    wrong = (predictions != labels) & ~training
    strength = float(STRENGTHS[np.argmin(wrong.sum(axis=(1, 2)))])
    model = _fit(design, labels, np.full((1, len(points)), strength))[0]
    return strength, basis @ model[:-1], float(model[-1])


def error_after_retraining(strength: float, training: tuple[Array, Array], test: tuple[Array, Array]) -> float:
    """Fit a classifier to `training`, and return its error rate on `test`. Each is points and labels."""
    from sklearn.linear_model import LogisticRegression

    model = LogisticRegression(C=strength, max_iter=1000).fit(*training)
    return 1 - float(model.score(*test))
