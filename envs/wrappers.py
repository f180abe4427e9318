"""What the Gymnasium wrappers around an environment do to it."""

from typing import Any

import gymnasium as gym

from .base import SubmodularEnv

_STEPPING = ("reset", "step", "begin", "advance", "observe", "action_masks")
_TRANSPARENT = {  # They pass observations and actions on as they are.
    "gymnasium": (
        "Autoreset", "HumanRendering", "NormalizeReward", "OrderEnforcing", "PassiveEnvChecker",
        "RecordEpisodeStatistics", "RecordVideo", "RenderCollection", "RewardWrapper", "TimeLimit",
    ),
    "sb3_contrib": ("ActionMasker",),
    "stable_baselines3": ("Monitor",),
    "submodgym": ("ShieldWrapper",),
}  # fmt: skip


def layers(env: Any) -> list[Any]:
    """From the outermost wrapper to the environment itself."""
    found = [env]
    while isinstance(found[-1], gym.Wrapper):
        found.append(found[-1].env)
    return found


def wrappers(env: Any) -> list[Any]:
    """The layers that may change an episode. A subclass with a step of its own counts as one."""
    *around, inner = layers(env)
    own = any(
        name in vars(inner) or getattr(type(inner), name) is not getattr(SubmodularEnv, name) for name in _STEPPING
    )
    return around + [inner] * own


def names(found: list[Any]) -> list[str]:
    return [type(layer).__name__ for layer in found]


def _stepper(layer: Any) -> type:
    """The class whose `step` the layer runs."""
    return next(kind for kind in type(layer).__mro__ if "step" in vars(kind))


def is_understood(layer: Any) -> bool:
    """Whether it is known to change at most the observation, the action, the reward or the episode's length."""
    kind = _stepper(layer)
    package = kind.__module__.partition(".")[0]
    maps = package == "gymnasium" and issubclass(kind, (gym.ObservationWrapper, gym.ActionWrapper))
    return maps or kind.__name__ in _TRANSPARENT.get(package, ())


def _changes(layer: Any, base: type, space: str) -> bool:
    ours, inner = getattr(layer, space), getattr(layer.env, space)
    return isinstance(layer, base) or (ours is not inner and ours != inner)


def changes_actions(wrapper: Any) -> bool:
    return _changes(wrapper, gym.ActionWrapper, "action_space")


def action_wrappers(env: Any) -> list[Any]:
    return list(filter(changes_actions, layers(env)[:-1]))


def observation_wrappers(env: Any) -> list[Any]:
    return [layer for layer in layers(env)[:-1] if _changes(layer, gym.ObservationWrapper, "observation_space")]


def shield_of(env: Any) -> Any:
    """Its `ShieldWrapper`, or None."""
    return next((layer for layer in layers(env)[:-1] if getattr(layer, "is_shield", False)), None)


def step_limit(env: Any) -> int | None:
    limits = [layer._max_episode_steps for layer in layers(env) if isinstance(layer, gym.wrappers.TimeLimit)]
    return min(limits, default=None)
