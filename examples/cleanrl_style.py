"""A whole learner in one file: PPO with a small network of its own, on the shortlist, and then the benchmark.

Usage: python cleanrl_style.py [STEPS]
"""

import sys

import gymnasium as gym
import torch
from torch import nn

import submodgym

TASK = "TownNetwork"
STEPS = int(sys.argv[1]) if len(sys.argv) > 1 else 30_000
N_ENVS = 16
ROLLOUT = 32  # The steps of each copy between updates.
N_EPOCHS = 3
BATCH = 128
LEARNING_RATE = 3e-3
GAE_LAMBDA = 0.8  # There is no discount, since the objective is the plain sum of the rewards.
CLIP = 0.2
WIDTH = 32
SHARPNESS = 8  # A factor on the logits, so that small weights can express a near-greedy choice.


class Network(nn.Module):
    """Scores every row of the shortlist with the same weights, and values the state."""

    def __init__(self, columns, n_context):
        super().__init__()
        self.stop = columns.index("stop")
        self.legal = columns.index("legal")
        self.hidden = nn.Sequential(nn.Linear(len(columns) + n_context, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 1))
        self.direct = nn.Linear(len(columns), 1)
        self.critic = nn.Sequential(nn.Linear(len(columns) + n_context, WIDTH), nn.Tanh(), nn.Linear(WIDTH, 1))
        for layer in (self.hidden[-1], self.direct, self.critic[-1]):
            nn.init.zeros_(layer.weight)
        self.direct.weight.data[0, 2] = 1  # It starts from column 2, which is the best short rule.
        self.direct.weight.data[0, self.stop] = -2

    def forward(self, rows, context):
        """Return the policy and the values. The shapes given are (batch, rows, columns) and (batch, entries)."""
        inputs = torch.cat([rows, context[:, None].expand(-1, rows.shape[1], -1)], 2)
        logits = SHARPNESS * (self.hidden(inputs) + self.direct(rows))[..., 0]
        logits = logits.masked_fill(rows[..., self.legal] == 0, -1e8)
        return torch.distributions.Categorical(logits=logits), self.critic(inputs[:, 0])[:, 0]


def tensors(observation):
    """Return the rows and the context."""
    return torch.as_tensor(observation["candidates"]), torch.as_tensor(observation["context"])


@torch.no_grad()
def play(observation):
    """Play one rollout. Return what an update needs, with a row for each step, and the next observation."""
    steps = []
    for _ in range(ROLLOUT):
        rows, context = tensors(observation)
        policy, values = network(rows, context)
        actions = policy.sample()
        observation, rewards, terminated, _, _ = envs.step(actions.numpy())
        goes_on = torch.tensor(~terminated)
        steps.append((rows, context, actions, policy.log_prob(actions), values, torch.tensor(rewards).float(), goes_on))
    rows, context, actions, log_probabilities, values, rewards, goes_on = map(torch.stack, zip(*steps, strict=True))

    _, next_values = network(*tensors(observation))
    advantages = torch.zeros(ROLLOUT + 1, N_ENVS)
    for step in reversed(range(ROLLOUT)):
        later = next_values + GAE_LAMBDA * advantages[step + 1]
        advantages[step] = rewards[step] + goes_on[step] * later - values[step]
        next_values = values[step]
    parts = (rows, context, actions, log_probabilities, advantages[:-1], advantages[:-1] + values)
    return [part.flatten(0, 1) for part in parts], observation


def update(rows, context, actions, old_log_probabilities, advantages, returns):
    """Take one gradient step on PPO's clipped objective."""
    policy, values = network(rows, context)
    ratios = (policy.log_prob(actions) - old_log_probabilities).exp()
    advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
    objective = torch.minimum(ratios * advantages, ratios.clamp(1 - CLIP, 1 + CLIP) * advantages)
    loss = (values - returns).square().mean() - objective.mean()
    optimiser.zero_grad()
    loss.backward()
    optimiser.step()


@torch.no_grad()
def act(observation):
    """Choose the row that the trained network scores highest."""
    rows, context = tensors(observation)
    policy, _ = network(rows[None], context[None])
    return int(policy.logits.argmax())


torch.manual_seed(0)
torch.set_num_threads(1)
envs = gym.make_vec(f"submodgym/{TASK}-v0", N_ENVS, autoreset_mode=gym.vector.AutoresetMode.SAME_STEP)
envs = submodgym.ShortlistWrapper(envs)
network = Network(envs.columns, len(envs.context_columns))
optimiser = torch.optim.Adam(network.parameters(), lr=LEARNING_RATE)
observation, _ = envs.reset(seed=0)
for _ in range(0, STEPS, N_ENVS * ROLLOUT):
    rollout, observation = play(observation)
    for _ in range(N_EPOCHS):
        for batch in torch.randperm(N_ENVS * ROLLOUT).split(BATCH):
            update(*(part[batch] for part in rollout))

episodes = 100 if STEPS >= 10_000 else 10  # A trial run gets a brief score.
print(submodgym.benchmark({"mine": act}, TASK, wrapper=submodgym.ShortlistWrapper, episodes=episodes))
