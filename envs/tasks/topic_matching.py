"""The TopicMatching task."""

import numpy as np

from ...problems.digraph import Digraph
from ..topic_influence.env import TopicInfluenceEnv
from ..topic_influence.problem import TopicInfluence
from .base import ANSWER, Drawn, Size, TaskEnv

TOPICS = 8
FOLLOWERS = 10  # Each influencer has so many.
STRENGTHS = 3  # The topics in which an influencer is good.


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
        """Draw an instance, which is `scale` times the small size."""
        from scipy.optimize import linear_sum_assignment

        n_influencers = TOPICS * scale
        is_good = rng.permuted(np.tile(np.arange(TOPICS) < STRENGTHS, (n_influencers, 1)), axis=1)
        reach = is_good * rng.integers(7, FOLLOWERS + 1, is_good.shape)  # By (influencer, topic).
        is_reached = rng.permuted(np.arange(FOLLOWERS)[:, None] < reach[:, None], axis=1)
        chances = is_reached.reshape(-1, TOPICS).astype(float)  # By (arc, topic).

        nodes = range(n_influencers * (1 + FOLLOWERS))
        tails = np.repeat(np.arange(n_influencers), FOLLOWERS)
        heads = np.arange(n_influencers, len(nodes))
        graph = Digraph(nodes, nodes, tails, heads)
        # Every arc is sure, so one sample for each node gives exact gains.
        problem = TopicMatching(graph, chances, [scale] * TOPICS, feedback=False, samples=1, key=0)

        # Each topic has `scale` seats, and the best answer matches the influencers to them.
        influencers, seats = linear_sum_assignment(np.repeat(reach, scale, axis=1), maximize=True)
        actions = influencers * TOPICS + seats // scale
        return Drawn(problem, answer=actions.tolist())
