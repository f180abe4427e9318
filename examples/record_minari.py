"""Record a built-in agent as a Minari data set, and load it again: python record_minari.py [EPISODES] [AGENT]."""

import sys

import gymnasium as gym
import minari
from minari.data_collector import EpisodeBuffer

import submodgym


def record_episode(env, agent, seed):
    """Play one episode, and return it with the action mask of every step."""
    observation, info = env.reset(seed=seed)
    agent.reset(env, seed=seed)
    observations = [observation]
    masks = [info["action_mask"]]
    actions = []
    rewards = []
    terminations = []
    terminated = False
    while not terminated:
        action = agent.act()
        observation, reward, terminated, _, info = env.step(action)
        observations.append(observation)
        masks.append(info["action_mask"])
        actions.append(action)
        rewards.append(reward)
        terminations.append(terminated)
    return EpisodeBuffer(
        seed=seed,
        observations={key: [each[key] for each in observations] for key in observation},
        actions=actions,
        rewards=rewards,
        terminations=terminations,
        truncations=[False] * len(actions),
        infos={"action_mask": masks},
    )


episodes = int(sys.argv[1]) if len(sys.argv) > 1 else 100
name = sys.argv[2] if len(sys.argv) > 2 else "optimal"
env = gym.make("submodgym/LumpyKnapsack-v0", observation="candidates")
agent = submodgym.make_agent(name)
buffers = [record_episode(env, agent, seed) for seed in range(episodes)]

# It goes to ~/.minari/datasets, or to the folder in MINARI_DATASETS_PATH.
title = f"submodgym/lumpy-knapsack-{name.partition(':')[0]}-v0"
minari.create_dataset_from_buffers(title, buffers, env=env, algorithm_name=name)
loaded = minari.load_dataset(title)
assert [episode.rewards.tolist() for episode in loaded] == [buffer.rewards for buffer in buffers]
print(f"Loaded {loaded.total_episodes} episodes of {name}, for {loaded.recover_environment().spec.id}.")
