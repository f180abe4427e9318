"""What a release promises: its names, its flags, and the episodes that its seeds give.

`python tests/released.py` prints the record of the package as it is. `samples/released-1.json` must never be rewritten.
"""

import hashlib
import inspect
import json

import gymnasium as gym
import numpy as np

import submodgym

NAMES = sorted(spec.name for spec in gym.registry.values() if spec.namespace == "submodgym")


def arguments(value):
    """Each argument's name, kind and default, or None for what cannot be called."""
    try:
        parameters = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return None
    return [f"{p.name} {p.kind.name} {'required' if p.default is p.empty else repr(p.default)}" for p in parameters]


def own_members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("submodgym")]
    return sorted({name for base in ours for name in vars(base) if not name.startswith("_")})


def interface():
    found = {}
    for name in submodgym.__all__:
        value = getattr(submodgym, name)
        found[name] = arguments(value)
        for member in own_members(value) if isinstance(value, type) else ():
            function = getattr(value, member)
            found[f"{name}.{member}"] = arguments(function) if inspect.isfunction(function) else None
    for name in NAMES:
        found[f"submodgym/{name}-v0"] = arguments(gym.make(f"submodgym/{name}-v0").unwrapped.build)
    return found


def flags():
    from submodgym.scripts.main import _app

    app = _app()
    commands = [name for name in app if not name.startswith("-")]
    return {name: list(inspect.signature(app[name].default_command).parameters) for name in commands}


def episode(name):
    """The first two episodes of seed 0, under seeded random purchases."""
    env, rng, digest, returns = gym.make(f"submodgym/{name}-v0"), np.random.default_rng(0), hashlib.sha256(), []
    for seed in (0, None):
        (obs, info), total, over = env.reset(seed=seed), 0.0, False
        while not over:
            obs, reward, over, _, info = env.step(rng.choice(np.flatnonzero(info["action_mask"][:-1])))
            total += reward
            for array in (*obs.values(), info["action_mask"]):
                digest.update(array.tobytes() if array.dtype.kind == "i" else b"")  # Floats vary by processor.
        returns.append(total)
    return {"returns": returns, "observations": digest.hexdigest()[:16]}


def compared(name):
    return {row["name"]: row["values"] for row in submodgym.compare(name, episodes=8).to_dict()["agents"]}


if __name__ == "__main__":
    parts = {"interface": interface(), "flags": flags()}
    parts |= {"episodes": {name: episode(name) for name in NAMES}, "compared": {name: compared(name) for name in NAMES}}
    lines = {
        part: ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        for part, entries in parts.items()
    }
    print("{\n" + ",\n".join(f' "{part}": {{\n{text}\n }}' for part, text in lines.items()) + "\n}")
