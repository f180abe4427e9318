"""Episodes played side by side, so that one pass of the graph network serves a step of each."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...problems.base import Problem, State, World
from ..graph.inputs import View, view_of
from ..graph.network import GraphNetwork, worth_going_on
from .scaled_env import expected_gain

MOST_BYTES = 2**29


class Step(NamedTuple):
    episode: int
    view: View | None
    action: int
    gain: float  # Expected, as a share of the instance's first outlook.


def play_together(
    network: GraphNetwork,
    episodes: Sequence[tuple[Problem, int]],
    rng: np.random.Generator,
    temperature: float,
    visit: Callable[[State, View], None] | None,
) -> list[Step]:
    """Each episode is an instance and a world's key. `visit` is shown a state before its step.

    Where all states would not fit in `MOST_BYTES`, a random share of them is kept and shown.
    """
    states, steps = [problem.start() for problem, _ in episodes], []
    playing = list(range(len(states)))
    kept = MOST_BYTES / (view_of(states[0]).nbytes * states[0].problem.max_steps * len(states))
    while playing := [index for index in playing if worth_going_on(states[index], states[index].legal())]:
        views = [view_of(states[index]) for index in playing]
        scores = network.score_views(views)
        actions = np.argmax(scores + temperature * rng.gumbel(size=scores.shape), axis=1).tolist()
        for index, view, action in zip(playing, views, actions, strict=True):
            state, keep = states[index], kept >= 1 or rng.random() < kept
            if visit and keep:
                visit(state, view)
            steps.append(Step(index, view if keep else None, action, expected_gain(state, action) / state.scale))
            state.play(action, World(episodes[index][1]))
    return steps
