"""What playing a Stable-Baselines3 model takes: its policy, and what it was trained through."""

from __future__ import annotations

import json
import os
import pickle
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces

from ..arrays import Array
from ..envs.observations.spaces import Observation
from ..envs.wrappers import action_wrappers, names, observation_wrappers
from ..errors import InputError, missing_extra
from ..problems.columns import FEATURE_VERSION

FACTS = "submodgym.json"  # What `train` adds to an archive.
_TRANSPARENT = ("VecCheckNan", "VecMonitor", "VecNormalize", "VecVideoRecorder")


def parts(value: Any) -> dict[str | None, Any]:
    """A dictionary's arrays or spaces by name, or a single one under None."""
    return dict(value.items()) if isinstance(value, (dict, spaces.Dict)) else {None: value}


@dataclass(frozen=True)
class Normaliser:
    """A VecNormalize's statistics, frozen."""

    moments: dict[str | None, tuple[Array, Array]]  # The mean and the deviation.
    clip: float

    @staticmethod
    def of(wrapper: Any) -> Normaliser | None:
        if not wrapper.norm_obs:
            return None
        found = parts(wrapper.obs_rms).items()
        if any(part.count < 1 for _, part in found):
            warnings.warn("the VecNormalize has no statistics: give the one that was trained under", stacklevel=2)
        moments = {name: (part.mean.copy(), np.sqrt(part.var + wrapper.epsilon)) for name, part in found}
        return Normaliser(moments, wrapper.clip_obs)

    def __call__(self, observation: Observation) -> Observation:
        scaled = parts(observation)
        for name, (mean, deviation) in self.moments.items():
            scaled[name] = np.clip((scaled[name] - mean) / deviation, -self.clip, self.clip).astype(np.float32)
        return scaled.get(None, scaled)


@dataclass(frozen=True)
class Model:
    policy: Any
    normaliser: Normaliser | None = None
    exploration: float = 0.0  # How often a Q-network takes a random action, when it is not deterministic.
    trained_through: tuple[str, ...] = ()  # The wrappers that changed what it saw or did, where they are known.
    feature_version: int = FEATURE_VERSION  # Only an archive that `train` wrote can tell of another.

    def cautions(self) -> list[str]:
        found = parts(self.policy.observation_space)
        moments = self.normaliser.moments if self.normaliser else {}
        if not any(found[name].dtype.kind in "iub" for name in moments):
            return []
        return [
            "was trained under VecNormalize on integer observations, which Stable-Baselines3's buffers round after "
            "normalising, so it may have learned little: train it with observation='flat'"
        ]


def is_model(agent: Any) -> bool:
    """A model, or a bare policy that is no agent in its own right."""
    bare = hasattr(agent, "obs_to_tensor") and not hasattr(agent, "act")
    return bare or hasattr(getattr(agent, "policy", None), "obs_to_tensor")


def _import_sb3() -> Any:
    try:
        import stable_baselines3.common.save_util
        import stable_baselines3.common.vec_env
    except ImportError:
        raise missing_extra("a Stable-Baselines3 model", "rl") from None
    return stable_baselines3.common


def _load_archive(path: Path) -> tuple[Any, dict[str, Any]]:
    """The policy alone, so that no replay buffer is allocated. The file is a pickle, which can run code."""
    if not path.is_file():
        raise InputError(f"cannot read {path}: there is no such file. Give a model that Stable-Baselines3 saved")
    load = _import_sb3().save_util.load_from_zip_file
    try:
        with warnings.catch_warnings(action="ignore"):
            data, parameters, _ = load(path, device="cpu")
        options = data["policy_kwargs"] | ({"use_sde": True} if data.get("use_sde") else {})
        schedule = [] if "n_delta" in data else [lambda _: 0.0]  # ARS's policy takes none.
        policy = data["policy_class"](data["observation_space"], data["action_space"], *schedule, **options)
        policy.load_state_dict(parameters["policy"])
        with zipfile.ZipFile(path) as archive:
            if FACTS in archive.namelist():
                data["feature_version"] = int(json.loads(archive.read(FACTS))["feature_version"])
    except Exception:  # A damaged archive or pickle can raise anything.
        raise InputError(f"{path} is cut off, or is not a Stable-Baselines3 model: save the model again") from None
    return policy, data


def _given_normaliser(given: Any) -> Normaliser | None:
    """A saved VecNormalize is a pickle too."""
    vec_env, wrapper = _import_sb3().vec_env, given
    if isinstance(given, (str, os.PathLike)):
        if not Path(given).expanduser().is_file():
            raise InputError(f"cannot read {given}: there is no such file. Give one that VecNormalize.save wrote")
        try:
            wrapper = pickle.loads(Path(given).expanduser().read_bytes())
        except Exception:  # A damaged pickle can raise anything.
            wrapper = None
    elif isinstance(given, vec_env.VecEnvWrapper):
        wrapper = vec_env.unwrap_vec_normalize(given)
    if not isinstance(wrapper, vec_env.VecNormalize):
        raise InputError(f"normalize is {given}, which is no VecNormalize: give one, or the file that it saved")
    return Normaliser.of(wrapper)


def _saw_normalised(facts: dict[str, Any], space: Any) -> bool:
    """Whether the last observation of its training lies outside its space, as a normalised one does."""
    if facts.get("_last_original_obs") is None:
        return False
    if facts.get("_last_obs") is None:  # Loading with an env drops it. On-policy, only VecNormalize sets the other.
        return "gae_lambda" in facts
    limits = {name: (getattr(part, "low", 0), getattr(part, "high", np.inf)) for name, part in parts(space).items()}
    last = parts(facts["_last_obs"])
    return any(np.any(last[name] < low) or np.any(last[name] > high) for name, (low, high) in limits.items())


def _trained_through(env: Any) -> tuple[str, ...]:
    found: list[str] = []
    while "venv" in getattr(env, "__dict__", ()):
        found, env = [*found, *(name for name in names([env]) if name not in _TRANSPARENT)], env.venv
    for single in getattr(env, "envs", [])[:1]:
        found += names(observation_wrappers(single) + action_wrappers(single))
    return tuple(found)


def read_model(source: Any, name: str, normalize: Any) -> Model:
    """From a model, its policy or its archive. `normalize` is None for the model's own normaliser, False for none."""
    if isinstance(source, Path):
        policy, facts = _load_archive(source)
    else:
        policy, facts = getattr(source, "policy", source), vars(source)
    if not all(weights.isfinite().all() for weights in policy.parameters()):
        raise InputError(f"{name} has weights that are not finite, so its training diverged: train it again")
    normaliser, own = None, facts.get("_vec_normalize_env")
    if normalize is not None and not isinstance(normalize, bool):
        normaliser = _given_normaliser(normalize)
    elif normalize is not False and own is not None:
        normaliser = Normaliser.of(own)
    elif normalize or (normalize is None and _saw_normalised(facts, policy.observation_space)):
        raise InputError(
            f"{name} needs the VecNormalize that it was trained under: give the file that VecNormalize.save wrote, as "
            "in make_agent(model, normalize='vecnormalize.pkl') or model.zip:normalize=vecnormalize.pkl. "
            "If that left observations as they were, give normalize as False"
        )
    shapes = {key: part.shape for key, part in parts(policy.observation_space).items()}
    for key, (mean, deviation) in normaliser.moments.items() if normaliser else ():
        if shapes.get(key) != mean.shape or not np.isfinite([mean, deviation]).all():
            raise InputError(f"the normaliser does not fit {name}: give the one that it was trained under")
    version = facts.get("feature_version", FEATURE_VERSION)
    return Model(policy, normaliser, facts.get("exploration_rate", 0.0), _trained_through(facts.get("env")), version)
