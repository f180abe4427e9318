"""A whole learner in one file: REINFORCE with a small graph network of its own, and then the benchmark."""

import sys

import gymnasium as gym
import torch
from torch import nn

import submodgym

TASK, GROUP, WIDTH = "PlantedCover", 8, 8
instances = int(sys.argv[1]) // (10 * GROUP) if len(sys.argv) > 1 else 400
envs = [gym.make(f"submodgym/{TASK}-v0", observation="graph") for _ in range(GROUP)]
column = envs[0].unwrapped.problem.family.graph.nodes.index


def read(obs):
    """Which medium has which customer that is still to be won, and which media can be bought."""
    nodes, (tails, heads) = torch.as_tensor(obs["nodes"]), obs["edge_index"][:, obs["edge_mask"] == 1]
    reach = torch.zeros(len(obs["action_node"]) - 1, len(nodes))
    reach[tails, heads] = 1
    customers, legal = nodes[:, column("target")] == 1, nodes[: len(reach), column("legal")]
    return reach[:, customers] * (1 - nodes[customers, column("reached")]) * legal[:, None], legal


class Network(nn.Module):
    def __init__(self):
        super().__init__()
        self.start, self.say, self.hear = nn.Linear(1, WIDTH), nn.Linear(WIDTH, WIDTH), nn.Linear(WIDTH, WIDTH)
        self.score, self.greed = nn.Linear(WIDTH, 1), nn.Parameter(torch.tensor(1.0))

    def forward(self, reach, legal):
        sizes, waiting = reach.sum(2, keepdim=True), (reach.sum(1) > 0)[..., None]
        gains = sizes / sizes.amax(1, keepdim=True).clamp(min=1)
        media = self.start(gains)
        for _ in range(3):
            customers = (reach.mT @ self.say(media).clamp(-8, 8).exp() + ~waiting).log()
            customers = customers - customers.sum(1, keepdim=True) / waiting.sum(1, keepdim=True).clamp(min=1)
            media = media + self.hear(reach @ customers / sizes.clamp(min=1)).tanh()
        return 8 * (self.score(media) + self.greed * gains)[..., 0].masked_fill(legal == 0, -1e8)


torch.manual_seed(0)
torch.set_num_threads(1)
network = Network()
optimiser = torch.optim.Adam(network.parameters(), lr=3e-3)
for instance in range(instances):
    observations = [env.reset(seed=instance)[0] for env in envs]  # One seed gives one instance.
    returns, log_chances, done = torch.zeros(GROUP), 0, False
    while not done:
        policy = torch.distributions.Categorical(
            logits=network(*map(torch.stack, zip(*map(read, observations), strict=True)))
        )
        actions = policy.sample()
        observations, rewards, ends, _, _ = zip(
            *(env.step(int(a)) for env, a in zip(envs, actions, strict=True)), strict=True
        )
        returns, log_chances, done = returns + torch.tensor(rewards), log_chances + policy.log_prob(actions), all(ends)
    loss = -((returns - returns.mean()) / (returns.std() + 1) * log_chances).mean()
    optimiser.zero_grad()
    loss.backward()
    optimiser.step()


@torch.no_grad()
def act(obs):
    reach, legal = read(obs)
    return int(network(reach[None], legal[None]).argmax())


print(submodgym.benchmark({"mine": act}, TASK, episodes=20))
