"""What the graph network learns from, and its loss.

Imitation and policy gradient both come down to lessons: states with purchases whose chances should rise or fall.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch

from ...arrays import Array
from ...envs.observations.candidates import value_scale
from ...policies.exact import solver_of
from ...problems.state import State
from ..base import Agent
from ..graph.inputs import View

REGRET_UNIT = 0.005  # A regret of this share of the first value estimate counts as 1.


class PlayedStep(NamedTuple):
    """One step of the network's own play."""

    episode: int
    view: View | None  # The state before the step, or None if it was not kept.
    action: int
    gain: float  # The expected gain, as a share of the instance's first value estimate.


class Lesson(NamedTuple):
    """A state, and what should be learned of some of its purchases. The arrays have one entry for each of those."""

    view: View
    purchases: Array
    weights: Array  # The weight of each one's log chance in the loss.
    regrets: Array  # What each loses against the best purchase. They are all 0 where that is not known.


def from_groups(steps: Sequence[PlayedStep], n_groups: int, size: int) -> list[Lesson]:
    """Make the lessons of REINFORCE (Williams), from `n_groups` groups of `size` episodes.

    An episode's baseline is the mean return of its group, which shares its instance and its world.
    """
    episodes = [step.episode for step in steps]
    gains = [step.gain for step in steps]
    returns = np.bincount(episodes, weights=gains, minlength=n_groups * size).reshape(n_groups, size)
    advantages = (returns - returns.mean(axis=1, keepdims=True)).ravel()
    # Rounding keeps returns that differ only in their last bits from teaching anything.
    advantages = np.round(advantages, 9) / (advantages.std() + 1e-3)
    lessons = []
    for step in steps:
        advantage = advantages[step.episode]
        if step.view is not None and advantage != 0:
            lessons.append(Lesson(step.view, np.array([step.action]), np.array([advantage]), np.zeros(1)))
    return lessons


def from_teacher(teacher: Agent, state: State, view: View, rng: np.random.Generator) -> Lesson:
    """Ask a teacher about a state.

    The optimum gives every purchase's regret, a planner all of its plan, and any other agent its next choice.
    """
    solver = solver_of(state.problem) if teacher.name == "optimal" else None
    if solver:
        value_by_purchase = solver.action_values(state)
        values = np.array(list(value_by_purchase.values()))
        regrets = (values.max() - values) / (REGRET_UNIT * value_scale(state.problem))
        chances = np.exp(-regrets) / np.exp(-regrets).sum()
        return Lesson(view, np.array(list(value_by_purchase)), chances, regrets)
    actions = teacher.play(state.copy(), rng)
    if not teacher.planned:
        actions = itertools.islice(actions, 1)
    chosen = np.intersect1d(np.fromiter(actions, int), np.flatnonzero(state.legal()))
    chances = np.ones(len(chosen)) / max(len(chosen), 1)
    return Lesson(view, chosen, chances, np.zeros(len(chosen)))


def loss_of(scores: torch.Tensor, lessons: Sequence[Lesson], regret_weight: float) -> torch.Tensor:
    """Return the lessons' mean loss, given the network's `scores`, with shape (lessons, purchases).

    The loss is the cross-entropy. Where regrets are known, the share `regret_weight` is the expected regret instead.
    """
    rows = np.repeat(np.arange(len(lessons)), [len(lesson.purchases) for lesson in lessons])
    purchases = torch.as_tensor(np.concatenate([lesson.purchases for lesson in lessons]))
    weights = torch.as_tensor(np.concatenate([lesson.weights for lesson in lessons]))
    regrets = torch.as_tensor(np.concatenate([lesson.regrets for lesson in lessons]))
    has_regrets = np.array([lesson.regrets.any() for lesson in lessons])
    entropy_weights = torch.as_tensor(np.where(has_regrets[rows], 1 - regret_weight, 1.0))

    log_chances = scores.log_softmax(1)[rows, purchases]
    expected_regret = regret_weight * log_chances.exp() * regrets
    log_likelihood = entropy_weights * weights * log_chances
    return (expected_regret - log_likelihood).sum() / len(lessons)
