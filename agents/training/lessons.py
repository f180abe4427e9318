"""What the graph network learns from: its own episodes, or a teacher's choices. No teacher sees the world."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch

from ...arrays import Array
from ...policies.exact import solver_of
from ...problems.base import State
from ..base import Agent
from ..graph.inputs import View
from .rollouts import Step

CLOSE = 0.005  # A regret of this share of the first outlook counts as 1.


class Lesson(NamedTuple):
    view: View
    purchases: Array
    weights: Array  # Of each one's log chance.
    regrets: Array  # Of each, where they are known.


def from_groups(steps: Sequence[Step], n_groups: int, size: int) -> list[Lesson]:
    """REINFORCE, with each episode set against the mean of its group, which shares its instance and its world."""
    returns = np.bincount([step.episode for step in steps], [step.gain for step in steps], n_groups * size)
    advantages = (returns.reshape(n_groups, size) - returns.reshape(n_groups, size).mean(axis=1, keepdims=True)).ravel()
    advantages = np.round(advantages, 9) / (advantages.std() + 1e-3)
    return [
        Lesson(step.view, np.array([step.action]), advantages[step.episode : step.episode + 1], np.zeros(1))
        for step in steps
        if step.view and advantages[step.episode]
    ]


def from_teacher(teacher: Agent, state: State, view: View, rng: np.random.Generator) -> Lesson:
    """The optimum gives every purchase's regret, a planner all of its plan, and any other agent its next choice."""
    if teacher.name == "optimal" and (solver := solver_of(state.problem)):
        values = solver.action_values(state)
        regrets = (max(values.values()) - np.array([*values.values()])) / (CLOSE * state.scale)
        return Lesson(view, np.array([*values]), np.exp(-regrets) / np.exp(-regrets).sum(), regrets)
    actions = itertools.islice(teacher.play(state.copy(), rng), None if teacher.planned else 1)
    chosen = np.intersect1d(np.fromiter(actions, int), np.flatnonzero(state.legal()))
    return Lesson(view, chosen, np.ones(len(chosen)) / max(len(chosen), 1), np.zeros(len(chosen)))


def loss_of(scores: torch.Tensor, lessons: Sequence[Lesson], care: float) -> torch.Tensor:
    """Cross-entropy, which `care` trades for the expected regret where that is known."""
    rows = np.repeat(np.arange(len(lessons)), [len(lesson.purchases) for lesson in lessons])
    _, *columns = zip(*lessons, strict=True)
    purchases, weights, regrets = (torch.as_tensor(np.concatenate(column)) for column in columns)
    chosen, cares = scores.log_softmax(1)[rows, purchases], np.array([care * each.regrets.any() for each in lessons])
    return (care * chosen.exp() * regrets - torch.as_tensor(1 - cares[rows]) * weights * chosen).sum() / len(lessons)
