"""Reading a Stable-Baselines3 model: its policy, its normaliser, and the wrappers that it was trained through."""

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

FACTS = "submodgym.json"  # The file that `train` adds to an archive.
# A model plays without these wrappers: they change nothing that it sees, or `Normaliser` does their work.
_TRANSPARENT = ("VecCheckNan", "VecMonitor", "VecNormalize", "VecVideoRecorder")


def parts(value: Any) -> dict[str | None, Any]:
    """Return a dictionary's arrays or spaces by name, or a single one under the name None."""
    return dict(value.items()) if isinstance(value, (dict, spaces.Dict)) else {None: value}


@dataclass(frozen=True)
class Normaliser:
    """A VecNormalize's statistics, frozen."""

    moments: dict[str | None, tuple[Array, Array]]  # The mean and the standard deviation of each part.
    clip: float

    @staticmethod
    def of(wrapper: Any) -> Normaliser | None:
        """Freeze a VecNormalize's statistics. Return None if it leaves observations as they are."""
        if not wrapper.norm_obs:
            return None
        found = parts(wrapper.obs_rms).items()
        if any(part.count < 1 for _, part in found):
            warnings.warn("the VecNormalize has no statistics: give the one that was trained under", stacklevel=2)
        moments = {name: (part.mean.copy(), np.sqrt(part.var + wrapper.epsilon)) for name, part in found}
        return Normaliser(moments, wrapper.clip_obs)

    def __call__(self, observation: Observation) -> Observation:
        """Scale and clip an observation, as the VecNormalize did."""
        scaled = parts(observation)
        for name, (mean, deviation) in self.moments.items():
            scaled[name] = np.clip((scaled[name] - mean) / deviation, -self.clip, self.clip).astype(np.float32)
        return scaled.get(None, scaled)


@dataclass(frozen=True)
class Model:
    """A Stable-Baselines3 policy, with all else that playing it takes."""

    policy: Any
    normaliser: Normaliser | None = None
    exploration: float = 0.0  # How often a Q-network takes a random action, when it is not deterministic.
    trained_through: tuple[str, ...] = ()  # The wrappers that changed what it saw or did, where they are known.
    feature_version: int = FEATURE_VERSION  # Only an archive that `train` wrote can tell of another.

    def cautions(self) -> list[str]:
        """List what the user should be warned of. Each is a sentence that lacks its subject, the model's name."""
        found = parts(self.policy.observation_space)
        moments = self.normaliser.moments if self.normaliser else {}
        if not any(found[name].dtype.kind in "iub" for name in moments):
            return []
        return [
            "was trained under VecNormalize on integer observations, which Stable-Baselines3's buffers round after "
            "normalising, so it may have learned little: train it with observation='flat'"
        ]


def is_model(agent: Any) -> bool:
    """Tell whether this is a Stable-Baselines3 model, or a bare policy that is no agent in its own right."""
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
    """Load an archive's policy and its saved attributes. The file is a pickle, which can run code.

    The algorithm is not rebuilt, so no replay buffer is allocated.
    """
    if not path.is_file():
        raise InputError(f"cannot read {path}: there is no such file. Give a model that Stable-Baselines3 saved")
    load = _import_sb3().save_util.load_from_zip_file
    try:
        with warnings.catch_warnings(action="ignore"):
            data, parameters, _ = load(path, device="cpu")
        options = dict(data["policy_kwargs"])
        if data.get("use_sde"):
            options["use_sde"] = True
        arguments = [data["observation_space"], data["action_space"]]
        is_ars = "n_delta" in data
        if not is_ars:  # Every other policy takes a schedule of learning rates.
            arguments.append(lambda _: 0.0)
        policy = data["policy_class"](*arguments, **options)
        policy.load_state_dict(parameters["policy"])
        with zipfile.ZipFile(path) as archive:
            if FACTS in archive.namelist():
                data["feature_version"] = int(json.loads(archive.read(FACTS))["feature_version"])
    except Exception:  # A damaged archive or pickle can raise anything.
        raise InputError(f"{path} is cut off, or is not a Stable-Baselines3 model: save the model again") from None
    return policy, data


def _given_normaliser(given: Any) -> Normaliser | None:
    """Read the option `normalize`: a vector environment, or a saved VecNormalize, which is a pickle too."""
    vec_env = _import_sb3().vec_env
    wrapper = given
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
    """Tell whether the last observation of a model's training lies outside its space, as a normalised one does."""
    if facts.get("_last_original_obs") is None:
        return False
    if facts.get("_last_obs") is None:
        # Loading with an environment drops it. In an on-policy algorithm, only VecNormalize sets `_last_original_obs`.
        return "gae_lambda" in facts  # Only on-policy algorithms have this.
    last = parts(facts["_last_obs"])
    for name, part in parts(space).items():
        low = getattr(part, "low", 0)
        high = getattr(part, "high", np.inf)
        if np.any(last[name] < low) or np.any(last[name] > high):
            return True
    return False


def _trained_through(env: Any) -> tuple[str, ...]:
    """Name the wrappers of a vector environment that change observations or actions."""
    found: list[str] = []
    while "venv" in getattr(env, "__dict__", ()):
        found += [name for name in names([env]) if name not in _TRANSPARENT]
        env = env.venv
    copies = getattr(env, "envs", [])
    if copies:
        found += names(observation_wrappers(copies[0]) + action_wrappers(copies[0]))
    return tuple(found)


def _chosen_normaliser(
    normalize: object, facts: dict[str, Any], space: spaces.Space[Any], name: str
) -> Normaliser | None:
    """Return the normaliser that the option `normalize` asks for. Refuse a model that needs one and has none."""
    if normalize is False:
        return None
    if normalize is not None and normalize is not True:
        return _given_normaliser(normalize)
    own = facts.get("_vec_normalize_env")
    if own is not None:
        return Normaliser.of(own)
    if normalize is True or _saw_normalised(facts, space):
        raise InputError(
            f"{name} needs the VecNormalize that it was trained under: give the file that VecNormalize.save wrote, as "
            "in make_agent(model, normalize='vecnormalize.pkl') or model.zip:normalize=vecnormalize.pkl. "
            "If that left observations as they were, give normalize as False"
        )
    return None


def _check_fit(normaliser: Normaliser, space: spaces.Space[Any], name: str) -> None:
    """Refuse statistics that are not finite, or are of other observations than the model's."""
    shapes = {key: part.shape for key, part in parts(space).items()}
    for key, (mean, deviation) in normaliser.moments.items():
        if shapes.get(key) != mean.shape or not np.isfinite([mean, deviation]).all():
            raise InputError(f"the normaliser does not fit {name}: give the one that it was trained under")


def read_model(source: Any, name: str, normalize: object) -> Model:
    """Read a model, its policy or its archive. `normalize` is None for the model's own normaliser, False for none."""
    if isinstance(source, Path):
        policy, facts = _load_archive(source)
    else:
        policy = getattr(source, "policy", source)
        facts = vars(source)
    if not all(weights.isfinite().all() for weights in policy.parameters()):
        raise InputError(f"{name} has weights that are not finite, so its training diverged: train it again")
    normaliser = _chosen_normaliser(normalize, facts, policy.observation_space, name)
    if normaliser is not None:
        _check_fit(normaliser, policy.observation_space, name)
    return Model(
        policy,
        normaliser,
        exploration=facts.get("exploration_rate", 0.0),
        trained_through=_trained_through(facts.get("env")),
        feature_version=facts.get("feature_version", FEATURE_VERSION),
    )
