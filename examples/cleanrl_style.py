"""A whole learner in one file: REINFORCE with a small graph network of its own, and then the benchmark.

Usage: python cleanrl_style.py [STEPS]
"""

import sys

import gymnasium as gym
import torch
from torch import nn

import submodgym

TASK = "PlantedCover"
EPISODE_STEPS = 10  # The purchases in one episode of this task.
GROUP = 8  # The episodes that are played on each instance. Their mean return is the baseline.
WIDTH = 8  # The length of a node's embedding.
ROUNDS = 3  # The rounds of message passing.
SHARPNESS = 8  # A factor on the logits, so that the untrained policy is already near to greedy.

envs = [gym.make(f"submodgym/{TASK}-v0", observation="graph") for _ in range(GROUP)]
COLUMNS = envs[0].unwrapped.problem.family.graph.nodes


def read(observation):
    """Return which legal medium reaches which customer who is still to be won, and which media are legal.

    The shapes are (media, customers) and (media,).
    """
    nodes = torch.as_tensor(observation["nodes"])
    tails, heads = observation["edge_index"][:, observation["edge_mask"] == 1]
    n_media = len(observation["action_node"]) - 1  # The last action is stop.
    reach = torch.zeros(n_media, len(nodes))
    reach[tails, heads] = 1
    is_customer = nodes[:, COLUMNS.index("target")] == 1
    waiting = 1 - nodes[is_customer, COLUMNS.index("reached")]
    legal = nodes[:n_media, COLUMNS.index("legal")]
    return reach[:, is_customer] * waiting * legal[:, None], legal


class Network(nn.Module):
    """Scores the media by passing messages between them and their customers."""

    def __init__(self):
        super().__init__()
        self.embed = nn.Linear(1, WIDTH)
        self.to_customers = nn.Linear(WIDTH, WIDTH)
        self.to_media = nn.Linear(WIDTH, WIDTH)
        self.score = nn.Linear(WIDTH, 1)
        self.greed = nn.Parameter(torch.tensor(1.0))  # The weight of the plain gain in the score.

    def forward(self, reach, legal):
        """Return the logits, shape (batch, media), for a batch of what `read` gives."""
        sizes = reach.sum(2, keepdim=True)
        waiting = (reach.sum(1) > 0)[..., None]
        n_waiting = waiting.sum(1, keepdim=True).clamp(min=1)
        gains = sizes / sizes.amax(1, keepdim=True).clamp(min=1)
        media = self.embed(gains)
        for _ in range(ROUNDS):
            # A customer takes the log-sum-exp of its media's messages. One with no medium left gets log 1 = 0.
            messages = self.to_customers(media).clamp(-8, 8).exp()
            customers = (reach.mT @ messages + ~waiting).log()
            customers = customers - customers.sum(1, keepdim=True) / n_waiting
            # A medium takes the mean over its customers.
            media = media + self.to_media(reach @ customers / sizes.clamp(min=1)).tanh()
        scores = (self.score(media) + self.greed * gains)[..., 0]
        return SHARPNESS * scores.masked_fill(legal == 0, -1e8)


def play_group(network, seed):
    """Play one instance in every environment. Return each episode's return and the log-probability of its actions."""
    observations = [env.reset(seed=seed)[0] for env in envs]  # One seed gives one instance.
    returns = torch.zeros(GROUP)
    log_probabilities = torch.zeros(GROUP)
    done = False
    while not done:
        reaches, legals = zip(*map(read, observations), strict=True)
        logits = network(torch.stack(reaches), torch.stack(legals))
        policy = torch.distributions.Categorical(logits=logits)
        actions = policy.sample()
        steps = [env.step(int(action)) for env, action in zip(envs, actions, strict=True)]
        observations, rewards, terminations, _, _ = zip(*steps, strict=True)
        returns = returns + torch.tensor(rewards)
        log_probabilities = log_probabilities + policy.log_prob(actions)
        done = all(terminations)
    return returns, log_probabilities


n_instances = int(sys.argv[1]) // (EPISODE_STEPS * GROUP) if len(sys.argv) > 1 else 400
torch.manual_seed(0)
torch.set_num_threads(1)
network = Network()
optimiser = torch.optim.Adam(network.parameters(), lr=3e-3)
for instance in range(n_instances):
    returns, log_probabilities = play_group(network, seed=instance)
    advantages = (returns - returns.mean()) / (returns.std() + 1)
    loss = -(advantages * log_probabilities).mean()
    optimiser.zero_grad()
    loss.backward()
    optimiser.step()


@torch.no_grad()
def act(observation):
    """Choose the medium that the trained network scores highest."""
    reach, legal = read(observation)
    return int(network(reach[None], legal[None]).argmax())


print(submodgym.benchmark({"mine": act}, TASK, episodes=20))
