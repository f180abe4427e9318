"""A warm start: teach the network a simple policy's choices, and the critic its returns."""

from typing import NamedTuple

import numpy as np
import torch

from ...arrays import Array
from ..base import Agent
from ..network import LEGAL
from .candidate_policy import CandidatePolicy
from .graph_module import ILLEGAL
from .scaled_env import ScaledRewardEnv

# By family: the rules of which the warm start imitates the one with the best held-out score.
TEACHERS = {
    "lattice": ("sensitive-greedy:denominator=incremental", "density-greedy"),
    "items": ("gain-greedy", "density-greedy", "mean-ratio-greedy"),
    "assignment": ("gain-greedy",),
}
MOST_UPDATES = 600
BATCH = 128  # States in an update.
LEARNING_RATE = 5e-3  # It falls to 0 over the updates.
CRITIC_WEIGHT = 10  # The weight of the critic's squared error in the loss.
SOFTENING_STATES = 512  # About how many states the policy's confidence is measured on.
CONFIDENCE = 0.6  # The mean chance of the favourite action when reinforcement learning begins.
DETOURS = 0.02  # The share of random steps, so that the network also sees how the teacher recovers.


class _Demonstrations(NamedTuple):
    """States of the teacher's episodes. Each tensor has a row for each."""

    candidates: torch.Tensor
    context: torch.Tensor
    actions: torch.Tensor  # The teacher's choices.
    returns: torch.Tensor  # What was still to come. It is NaN where the episode was cut off.


def _demonstrate(env: ScaledRewardEnv, teacher: Agent, steps: int, rng: np.random.Generator) -> _Demonstrations:
    """Let the teacher play about `steps` steps in all, with a few random detours."""
    observation = env.reset()
    candidates = []
    contexts = []
    actions = []
    rewards = []
    ends = []
    for _ in range(max(2, steps // env.num_envs)):
        masks = env.native.action_masks()
        stop = masks.shape[1] - 1
        picks = [teacher.pick(state, rng, mask) for state, mask in zip(env.native.states, masks, strict=True)]
        advised = np.array([stop if pick is None else pick for pick in picks])
        candidates.append(observation["candidates"])
        contexts.append(observation["context"])
        actions.append(advised)

        legal = masks[:, :stop]
        random_purchases = np.argmax(legal * rng.random(legal.shape), axis=1)
        takes_detour = rng.random(env.num_envs) < DETOURS
        env.step_async(np.where(takes_detour, random_purchases, advised))
        observation, reward, done, _ = env.step_wait()
        rewards.append(reward)
        ends.append(done)
    columns = (candidates, contexts, actions, _returns_to_come(rewards, ends))
    return _Demonstrations(*(torch.as_tensor(np.concatenate(column)) for column in columns))


def _returns_to_come(rewards: list[Array], ends: list[Array]) -> list[Array]:
    """Sum each episode's rewards from every step on. Each list has an array of shape (environments,) by step."""
    returns = []
    to_come = np.full(len(rewards[0]), np.nan, np.float32)
    for reward, done in zip(reversed(rewards), reversed(ends), strict=True):
        to_come = reward + np.where(done, 0, to_come)
        returns.append(to_come)
    return returns[::-1]


def _loss(policy: CandidatePolicy, batch: _Demonstrations) -> torch.Tensor:
    """Return the cross-entropy of the teacher's choices, plus the critic's error where the return is known."""
    scores, values = policy.mlp_extractor({"candidates": batch.candidates, "context": batch.context})
    actor_loss = torch.nn.functional.cross_entropy(masked(scores, batch.candidates), batch.actions)
    errors = (values[:, 0] - batch.returns.nan_to_num()) * batch.returns.isfinite()
    critic_loss: torch.Tensor = errors.square().mean()
    return actor_loss + CRITIC_WEIGHT * critic_loss


def masked(scores: torch.Tensor, candidates: torch.Tensor) -> torch.Tensor:
    """Return the scores with those of the illegal rows far below any other."""
    return scores.masked_fill(candidates[..., LEGAL] == 0, ILLEGAL)


def imitate(
    policy: CandidatePolicy, env: ScaledRewardEnv, teacher: Agent, steps: int, rng: np.random.Generator
) -> None:
    """Train the policy on `steps` steps of the teacher, and then make it unsure enough to explore."""
    shown = _demonstrate(env, teacher, steps, rng)
    n_states = len(shown.actions)
    optimiser = torch.optim.Adam(policy.parameters(), fused=True)
    updates = min(MOST_UPDATES, n_states // 4 + 1)
    for update in range(updates):
        optimiser.param_groups[0]["lr"] = LEARNING_RATE * (1 - update / updates)
        chosen = torch.as_tensor(rng.integers(n_states, size=BATCH))
        loss = _loss(policy, _Demonstrations(*(column[chosen] for column in shown)))
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
    stride = n_states // SOFTENING_STATES + 1
    _soften(policy, shown.candidates[::stride], shown.context[::stride])


@torch.no_grad()
def _soften(policy: CandidatePolicy, rows: torch.Tensor, context: torch.Tensor) -> None:
    """Shrink the scores until the policy explores. Its best action, which is what an agent takes, stays."""
    scorer = policy.mlp_extractor.scorer
    scores, _ = scorer(rows, context)
    scores = masked(scores, rows)
    factor = 1.0
    while factor > 0.05 and (scores * factor).softmax(1).max(1).values.mean() > CONFIDENCE:
        factor *= 0.9
    scorer.score.weight *= factor
    scorer.direct.weight *= factor
