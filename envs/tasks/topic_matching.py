"""The TopicMatching task."""

import numpy as np

from ...problems.digraph import Digraph
from ..topic_influence.env import TopicInfluenceEnv
from ..topic_influence.problem import TopicInfluence
from .base import ANSWER, Drawn, Size, TaskEnv

TOPICS, FOLLOWERS, STRENGTHS = 8, 10, 3


class TopicMatching(TopicInfluence):
    """An instance of the task. `learned` plays it with the network of this name."""


class TopicMatchingEnv(TaskEnv):
    """Give each of 8 topics to one influencer, so that none is left with a topic that it cannot spread.

    ## Description
    Each of 8 influencers has 10 followers of its own, and is good in 3 topics, in each of which it surely reaches 7 to
    10 of them. Each topic has one seed. Greedy gives away topics that another influencer needs more.

    ## Application
    [TopicInfluence](../environments/TopicInfluence.md) without feedback. The reference is the best matching.

    ## Options
    - `size`: `small`, or `large`, with ten times the influencers, and ten seeds for each topic.
    """

    baseline = "k-greedy"
    sizes = {"small": Size(ANSWER, 200), "large": Size(ANSWER, 20)}
    paint = staticmethod(TopicInfluenceEnv.paint)

    @staticmethod
    def generate(rng: np.random.Generator, scale: int) -> Drawn:
        from scipy.optimize import linear_sum_assignment

        m = TOPICS * scale
        good = rng.permuted(np.tile(np.arange(TOPICS) < STRENGTHS, (m, 1)), axis=1)
        reach = good * rng.integers(7, FOLLOWERS + 1, good.shape)
        chances = rng.permuted(np.arange(FOLLOWERS)[:, None] < reach[:, None], axis=1).reshape(-1, TOPICS)
        nodes = range(m * (1 + FOLLOWERS))
        graph = Digraph(nodes, nodes, np.repeat(np.arange(m), FOLLOWERS), np.arange(m, len(nodes)))
        # Every arc is sure, so one sample for each node gives exact gains.
        problem = TopicMatching(graph, chances * 1.0, [scale] * TOPICS, feedback=False, samples=1, key=0)
        influencers, seats = linear_sum_assignment(np.repeat(reach, scale, axis=1), maximize=True)
        return Drawn(problem, (influencers * TOPICS + seats // scale).tolist())
