"""Record a built-in agent as a Minari data set, and load it again: python record_minari.py [EPISODES] [AGENT]."""

import sys

import gymnasium as gym
import minari
from minari.data_collector import EpisodeBuffer

import submodgym

episodes, name = int(sys.argv[1]) if sys.argv[1:] else 100, sys.argv[2] if sys.argv[2:] else "optimal"
env, agent, buffers = gym.make("submodgym/LumpyKnapsack-v0", observation="candidates"), submodgym.make_agent(name), []
for seed in range(episodes):
    observation, info = env.reset(seed=seed)
    agent.reset(env, seed=seed)
    seen, masks, steps, over = [observation], [info["action_mask"]], [], False
    while not over:
        action = agent.act()
        observation, reward, over, _, info = env.step(action)
        seen, masks, steps = [*seen, observation], [*masks, info["action_mask"]], [*steps, (action, reward, over)]
    actions, rewards, ends = map(list, zip(*steps, strict=True))
    buffers.append(
        EpisodeBuffer(
            seed=seed,
            observations={key: [each[key] for each in seen] for key in observation},
            actions=actions,
            rewards=rewards,
            terminations=ends,
            truncations=[False] * len(ends),
            infos={"action_mask": masks},
        )
    )

# It goes to ~/.minari/datasets, or to the folder in MINARI_DATASETS_PATH.
title = f"submodgym/lumpy-knapsack-{name.partition(':')[0]}-v0"
minari.create_dataset_from_buffers(title, buffers, env=env, algorithm_name=name)
loaded = minari.load_dataset(title)
assert [episode.rewards.tolist() for episode in loaded] == [buffer.rewards for buffer in buffers]
print(f"Loaded {loaded.total_episodes} episodes of {name}, for {loaded.recover_environment().spec.id}.")
