"""Steps a second, with random legal actions chosen beforehand and resets counted."""

import os
import time
import warnings
from functools import partial

import gymnasium as gym
import numpy as np
from harness import DATA, race, versus

import submodgym

STEPS = 20_000
COPIES = 256
REAL_TASKS = ("TownNetwork", "TownTour", "CitationSearch")
REAL_STEPS = 1200
REAL_COPIES = 16
ROUNDS = 40  # The steps of a vector environment.
TRAINING_STEPS = 8192


def _recorded(env, steps=STEPS):
    rng = np.random.default_rng(0)
    actions = []
    _, info = env.reset(seed=0)
    for _ in range(steps):
        legal = np.flatnonzero(info["action_mask"][:-1]) if "action_mask" in info else [0, 1]
        stop = env.action_space.n - 1
        actions.append(int(rng.choice(legal) if len(legal) else stop))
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


def _batch(envs, rounds=ROUNDS):
    rng = np.random.default_rng(0)
    _, info = envs.reset(seed=0)
    batches = []
    for _ in range(rounds):
        masks = info["action_mask"][:, :-1]
        batches.append(np.argmax(masks * rng.random(masks.shape), axis=1))
        info = envs.step(batches[-1])[-1]

    def replay():
        envs.reset(seed=0)
        for actions in batches:
            envs.step(actions)

    return replay


def _against_single_copies(name, copies, observation):
    make = partial(gym.make_vec, f"submodgym/{name}-v0", copies, observation=observation)
    native, plain = race(_batch(make()), _batch(make("sync")), repeats=3)
    work = f"A step of {copies} `{name}`, observing `{observation}`"
    return versus(work, native / ROUNDS, "SyncVectorEnv", plain / ROUNDS)


class _TimedVecEnv(submodgym.SB3VecEnv):
    """Adds up the time that it takes to step, to reset ended episodes, and to give the masks."""

    seconds = 0.0

    def _timed(self, work):
        started = time.process_time()
        result = work()
        self.seconds += time.process_time() - started
        return result

    def step_wait(self):
        return self._timed(super().step_wait)

    def env_method(self, *args, **kwargs):
        return self._timed(partial(super().env_method, *args, **kwargs))


def _share_of_training(name, n_steps=TRAINING_STEPS):
    """Train a small MaskablePPO, and set the environment's time beside the learner's."""
    import torch
    from sb3_contrib import MaskablePPO

    torch.set_num_threads(1)
    envs = _TimedVecEnv(name, REAL_COPIES, observation="candidates")
    model = MaskablePPO("MultiInputPolicy", envs, gamma=1, n_steps=64, batch_size=256, n_epochs=4, seed=0)
    model.learn(1)  # One rollout compiles the kernels.
    envs.seconds = 0.0
    started = time.process_time()
    model.learn(n_steps, reset_num_timesteps=False)
    learner = time.process_time() - started - envs.seconds
    share = envs.seconds / (envs.seconds + learner)
    work = f"A step of training a small MaskablePPO on `{name}`"
    return versus(work, envs.seconds / n_steps, "the learner", learner / n_steps, f" ({share:.0%} of the time)")


def steps():
    """Yield the rows for single steps, vector environments, training and new instances."""
    cart = _recorded(gym.make("CartPole-v1"))
    for name, observation in [
        ("BudgetAllocation", "state"),
        ("BudgetAllocation", "candidates"),
        ("FacilityLocation", "state"),
    ]:
        ours, theirs = race(_recorded(gym.make(f"submodgym/{name}-v0", observation=observation)), cart, repeats=3)
        yield versus(f"A step of `{name}`, observing `{observation}`", ours / STEPS, "CartPole-v1", theirs / STEPS)
    os.environ.setdefault("SUBMODGYM_DATA", str(DATA))
    for name in REAL_TASKS:
        ours, theirs = race(_recorded(gym.make(f"submodgym/{name}-v0"), REAL_STEPS), cart, repeats=3)
        yield versus(f"A step of `{name}`, observing `graph`", ours / REAL_STEPS, "CartPole-v1", theirs / STEPS)
    yield _against_single_copies("BudgetAllocation", COPIES, "state")
    for name in REAL_TASKS:
        yield _against_single_copies(name, REAL_COPIES, "graph")
    yield _share_of_training("BudgetAllocation")
    yield _share_of_training("TownTour")
    with warnings.catch_warnings(action="ignore"):  # That the state does not show a new instance.
        for observation in ("state", "graph"):
            make = partial(gym.make, "submodgym/LumpyKnapsack-v0", observation=observation)
            envs = (make(), make(instances=100), make(resample=False))
            fresh, cycled, fixed = (each / 5000 for each in race(*(_recorded(env, 5000) for env in envs), repeats=3))
            yield versus(
                f"A step of `LumpyKnapsack`, observing `{observation}`, on new instances", fresh, "one instance", fixed
            )
            yield versus("The same with `instances=100`", cycled, "one instance", fixed)
