"""Steps a second, with random legal actions chosen beforehand and resets counted."""

import warnings
from functools import partial

import gymnasium as gym
import numpy as np
from harness import race, versus

STEPS, COPIES = 20_000, 256


def _recorded(env, steps=STEPS):
    rng, actions = np.random.default_rng(0), []
    _, info = env.reset(seed=0)
    for _ in range(steps):
        legal = np.flatnonzero(info["action_mask"][:-1]) if "action_mask" in info else [0, 1]
        actions.append(int(legal[rng.integers(len(legal))]))
        *_, terminated, truncated, info = env.step(actions[-1])
        if terminated or truncated:
            _, info = env.reset()

    def replay():
        env.reset(seed=0)
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    return replay


def _batch(envs, rounds=40):
    rng, info, batches = np.random.default_rng(0), envs.reset(seed=0)[1], []
    for _ in range(rounds):
        masks = info["action_mask"][:, :-1]
        batches.append(np.argmax(masks * rng.random(masks.shape), axis=1))
        info = envs.step(batches[-1])[-1]
    return lambda: [envs.reset(seed=0), *map(envs.step, batches)]


def steps():
    cart = _recorded(gym.make("CartPole-v1"))
    for name, observation in [
        ("BudgetAllocation", "state"),
        ("BudgetAllocation", "candidates"),
        ("FacilityLocation", "state"),
    ]:
        ours, theirs = race(_recorded(gym.make(f"submodgym/{name}-v0", observation=observation)), cart, repeats=3)
        yield versus(f"A step of `{name}`, observing `{observation}`", ours / STEPS, "CartPole-v1", theirs / STEPS)
    native, plain = race(
        *(_batch(gym.make_vec("submodgym/BudgetAllocation-v0", COPIES, mode)) for mode in (None, "sync"))
    )
    yield versus(f"A step of {COPIES} `BudgetAllocation`", native / 40, "SyncVectorEnv", plain / 40)
    with warnings.catch_warnings(action="ignore"):  # That the state does not show a new instance.
        for observation in ("state", "graph"):
            make = partial(gym.make, "submodgym/LumpyKnapsack-v0", observation=observation)
            envs = (make(), make(instances=100), make(resample=False))
            fresh, cycled, fixed = (time / 5000 for time in race(*(_recorded(env, 5000) for env in envs), repeats=3))
            yield versus(
                f"A step of `LumpyKnapsack`, observing `{observation}`, on new instances", fresh, "one instance", fixed
            )
            yield versus("The same with `instances=100`", cycled, "one instance", fixed)
