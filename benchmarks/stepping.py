"""Steps a second, with random legal actions chosen beforehand and resets counted."""

from functools import partial

import gymnasium as gym
import numpy as np
from harness import python, race, versus

from submodgym.envs.registry import APPLICATIONS

HEAVY = ("Influence", "TopicInfluence", "ActiveLearning", "SensorPlacement")
GOALS = {  # With candidates.
    **{"BudgetAllocation": 0.4, "Influence": 0.2, "TopicInfluence": 0.1, "SensorPlacement": 0.2, "ActiveLearning": 0.5},
    **dict.fromkeys(("SensitiveTrap", "AdaptivityGap")),
}
VARIANTS = [  # Those whose gains have a kernel of their own.
    ("BudgetAllocation", {"prior": (1, 20)}),
    ("PowerAllocation", {"clustered": True}),
    ("PowerAllocation", {"clustered": True, "max_users": 5}),
    ("TopicInfluence", {"feedback": False}),
    ("UnknownResponse", {"resample": False}),
    ("TopicMatching", {"resample": False}),
]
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
    cart, flat = _recorded(gym.make("CartPole-v1"), steps), {}
    for name in APPLICATIONS:
        kinds = [
            _recorded(gym.make(f"submodgym/{name}-v0", observation=kind), steps) for kind in ("candidates", "flat")
        ]
        ours, flat_time, theirs = (time / steps for time in race(*kinds, cart, repeats=7))
        flat[theirs / flat_time] = name, flat_time, theirs
        yield versus(f"A step of `{name}`, observing `candidates`", ours, "CartPole-v1", theirs, GOALS.get(name, 1))
    for word, choose in (("quickest", max), ("slowest", min)):
        name, ours, theirs = flat[choose(flat)]
        yield versus(f"A step observing `flat`, at its {word}: `{name}`", ours, "CartPole-v1", theirs)


def _replay(envs, batches):
    envs.reset(seed=0)
    for actions in batches:
        envs.step(actions)


def _vector(name, observation, rounds, goal, jobs=(1,), **options):
    rng = np.random.default_rng(0)
    make = partial(gym.make_vec, f"submodgym/{name}-v0", COPIES, observation=observation, **options)
    envs = [*(make(jobs=count) for count in jobs), make("sync")]
    info, batches = envs[0].reset(seed=0)[1], []
    for _ in range(rounds):
        masks = info["action_mask"][:, :-1]
        batches.append(np.argmax(masks * rng.random(masks.shape), axis=1))
        info = envs[0].step(batches[-1])[-1]
    *ours, theirs = race(*(partial(_replay, one, batches) for one in envs), repeats=5)
    work = f"A step of {COPIES} `{name}`" + "".join(f", `{option}={value}`" for option, value in options.items())
    work += f", observing `{observation}`" * (observation != "state")
    for count, time in zip(jobs, ours, strict=True):
        label = work if count == 1 else f"The same with `jobs={count}`"
        yield versus(label, time / rounds, "SyncVectorEnv", theirs / rounds, goal)


def vector():
    for name in APPLICATIONS:
        yield from _vector(name, "state", ROUNDS, 2 if name in HEAVY else 8)


def vector_observations():
    for observation, rounds, jobs in (("candidates", 20, (1, 2)), ("graph", 3, (1,))):
        for name in APPLICATIONS:
            yield from _vector(name, observation, rounds, 5, jobs)


def vector_variants():
    for name, options in VARIANTS:
        yield from _vector(name, "candidates", 20, 5, **options)


TRAIN = """
import time, submodgym
submodgym.train("BudgetAllocation", out="first.safetensors", steps=100)  # It compiles.
started = time.perf_counter()
facts = submodgym.train("BudgetAllocation", out="model.safetensors", steps=200_000)
print(time.perf_counter() - started, max(score for _, score in facts["held_out"]))
"""


def training():
    (ours, score), (theirs, their_score) = (map(float, python(TRAIN, released).split()) for released in (False, True))
    work, peer = "`train BudgetAllocation --steps 200000`", f"the last release (held-out score {their_score:,.1f})"
    yield versus(work, ours, peer, theirs, 3, f" (held-out score {score:,.1f})")
