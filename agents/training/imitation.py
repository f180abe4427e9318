"""A warm start: teach the network a simple policy's choices, and the critic its returns."""

import numpy as np
import torch

from ...arrays import Array
from ..base import Agent
from ..network import LEGAL
from .scaled_env import ScaledRewardEnv
from .torch_policy import CandidatePolicy

TEACHERS = {
    "lattice": ("sensitive-greedy:denominator=incremental", "density-greedy"),
    "items": ("gain-greedy", "density-greedy", "mean-ratio-greedy"),
    "assignment": ("gain-greedy",),
}
UPDATES, BATCH = 600, 128
CONFIDENCE = 0.6  # The mean chance of the favourite action when reinforcement learning begins.
DETOURS = 0.02  # The share of random steps, so that the network also sees how the teacher recovers.


def _demonstrations(env: ScaledRewardEnv, teacher: Agent, steps: int, rng: np.random.Generator) -> list[Array]:
    """Candidates, context, the teacher's action, and the return to come (NaN where the episode was cut)."""
    observation, records, rewards, ends = env.reset(), [], [], []
    for _ in range(max(2, steps // env.num_envs)):
        masks = env.native.action_masks()
        picks = [teacher.pick(state, rng, mask) for state, mask in zip(env.native.states, masks, strict=True)]
        advised = np.array([masks.shape[1] - 1 if pick is None else pick for pick in picks])
        records.append((observation["candidates"], observation["context"], advised))
        wild = np.argmax(masks[:, :-1] * rng.random(masks[:, :-1].shape), axis=1)
        env.step_async(np.where(rng.random(env.num_envs) < DETOURS, wild, advised))
        observation, reward, done, _ = env.step_wait()
        rewards.append(reward)
        ends.append(done)
    returns = [np.full(env.num_envs, np.nan, np.float32)]
    for reward, done in zip(reversed(rewards), reversed(ends), strict=True):
        returns.append(reward + np.where(done, 0, returns[-1]))
    return [*map(np.concatenate, zip(*records, strict=True)), np.concatenate(returns[:0:-1])]


def imitate(
    policy: CandidatePolicy, env: ScaledRewardEnv, teacher: Agent, steps: int, rng: np.random.Generator
) -> None:
    rows, context, advised, returns = map(torch.as_tensor, _demonstrations(env, teacher, steps, rng))
    optimiser, updates = torch.optim.Adam(policy.parameters(), fused=True), min(UPDATES, len(rows) // 4 + 1)
    for update in range(updates):
        optimiser.param_groups[0]["lr"] = 5e-3 * (1 - update / updates)
        chosen = torch.as_tensor(rng.integers(len(rows), size=BATCH))
        batch = rows[chosen]
        scores, values = policy.mlp_extractor({"candidates": batch, "context": context[chosen]})
        loss = torch.nn.functional.cross_entropy(scores.masked_fill(batch[..., LEGAL] == 0, -1e8), advised[chosen])
        known = returns[chosen].isfinite()
        loss = loss + 10 * ((values[:, 0] - returns[chosen].nan_to_num()) * known).square().mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
    _soften(policy, rows[:: len(rows) // 512 + 1], context[:: len(rows) // 512 + 1])


@torch.no_grad()
def _soften(policy: CandidatePolicy, rows: torch.Tensor, context: torch.Tensor) -> None:
    """Shrink the scores until the policy explores. Its best action, which is what an agent takes, stays."""
    scorer = policy.mlp_extractor.scorer
    scores, factor = scorer(rows, context)[0].masked_fill(rows[..., LEGAL] == 0, -1e8), 1.0
    while factor > 0.05 and (scores * factor).softmax(1).max(1).values.mean() > CONFIDENCE:
        factor *= 0.9
    scorer.score.weight *= factor
    scorer.direct.weight *= factor
