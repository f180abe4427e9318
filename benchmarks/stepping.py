"""Steps a second, with random legal actions chosen beforehand and resets counted."""

import tempfile
from functools import partial

import gymnasium as gym
import numpy as np
from harness import Row, race, versus

import submodgym
from submodgym.envs.registry import APPLICATIONS

HEAVY = ("Influence", "TopicInfluence", "ActiveLearning", "SensorPlacement")
STEPS, COPIES, ROUNDS = 30_000, 256, 200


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


def single():
    cart = _recorded(gym.make("CartPole-v1"))
    for name in APPLICATIONS:
        ours, theirs = race(_recorded(gym.make(f"submodgym/{name}-v0")), cart)
        yield versus(f"A step of `{name}`", ours / STEPS, "CartPole-v1", theirs / STEPS, 0.5 if name in HEAVY else 1.5)


def observations():
    steps = STEPS // 10
    cart = _recorded(gym.make("CartPole-v1"), steps)
    for kind in ("flat", "candidates"):
        ratios = {}
        for name in APPLICATIONS:
            ours, theirs = race(_recorded(gym.make(f"submodgym/{name}-v0", observation=kind), steps), cart, repeats=3)
            ratios[theirs / ours] = name, ours / steps, theirs / steps
        for word, choose in (("quickest", max), ("slowest", min)):
            name, ours, theirs = ratios[choose(ratios)]
            yield versus(f"A step observing `{kind}`, at its {word}: `{name}`", ours, "CartPole-v1", theirs)


def _replay(envs, batches):
    envs.reset(seed=0)
    for actions in batches:
        envs.step(actions)


def vector():
    rng = np.random.default_rng(0)
    for name in APPLICATIONS:
        native, synced = (gym.make_vec(f"submodgym/{name}-v0", COPIES, mode) for mode in (None, "sync"))
        info, batches = native.reset(seed=0)[1], []
        for _ in range(ROUNDS):
            masks = info["action_mask"][:, :-1]
            batches.append(np.argmax(masks * rng.random(masks.shape), axis=1))
            info = native.step(batches[-1])[-1]
        ours, theirs = race(partial(_replay, native, batches), partial(_replay, synced, batches), repeats=3)
        goal = 2 if name in HEAVY else 8
        yield versus(f"A step of {COPIES} `{name}`", ours / ROUNDS, "SyncVectorEnv", theirs / ROUNDS, goal)


def training():
    """The share is taken over PPO's rounds, with no warm start."""
    for name in (name for name in APPLICATIONS if not name.endswith("Influence")):
        with tempfile.TemporaryDirectory() as folder:
            for steps in (100, 8192):
                facts = submodgym.train(name, out=f"{folder}/model.safetensors", steps=steps, warm_start="none")
        share = facts["env_seconds"] / facts["seconds"]
        yield Row(
            f"Share of training time in `{name}`", f"{share:.0%}", goal="under 25%" + ", missed" * (share >= 0.25)
        )
