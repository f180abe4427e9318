"""What the Gymnasium wrappers around an environment do to it."""

from typing import Any

import gymnasium as gym

from .base import SubmodularEnv

Wrapper = gym.Wrapper[Any, Any, Any, Any]

# A subclass that overrides one of these may change an episode.
_STEPPING = ("reset", "step", "begin", "advance", "observe", "action_masks")
_TRANSPARENT = {  # By package: further wrappers that are understood. Only the last changes observations or actions.
    "gymnasium": (
        "Autoreset", "HumanRendering", "NormalizeReward", "OrderEnforcing", "PassiveEnvChecker",
        "RecordEpisodeStatistics", "RecordVideo", "RenderCollection", "RewardWrapper", "TimeLimit",
    ),
    "sb3_contrib": ("ActionMasker",),
    "stable_baselines3": ("Monitor",),
    "submodgym": ("ShieldWrapper", "ShortlistWrapper"),
}  # fmt: skip
_BLIND = ("Monitor", "OrderEnforcing", "RecordEpisodeStatistics", "ShieldWrapper", "TimeLimit")  # To observations.


def layers(env: Any) -> list[Any]:
    """List the wrappers from the outermost in, and then the environment itself."""
    found = [env]
    while isinstance(found[-1], gym.Wrapper):
        found.append(found[-1].env)
    return found


def wrappers(env: Any) -> list[Any]:
    """List the layers that may change an episode. A subclass with a step of its own counts as one."""
    *around, inner = layers(env)
    if any(_overrides(inner, name) for name in _STEPPING):
        return [*around, inner]
    return around


def _overrides(env: SubmodularEnv, method: str) -> bool:
    return method in vars(env) or getattr(type(env), method) is not getattr(SubmodularEnv, method)


def names(found: list[Any]) -> list[str]:
    """Return the name of each layer's class."""
    return [type(layer).__name__ for layer in found]


def _stepper(layer: object) -> type:
    """Return the class whose `step` the layer runs."""
    return next(kind for kind in type(layer).__mro__ if "step" in vars(kind))


def is_understood(layer: object) -> bool:
    """Tell whether it is known to change at most the observation, the action, the reward or the episode's length."""
    kind = _stepper(layer)
    package = kind.__module__.partition(".")[0]
    if package == "gymnasium" and issubclass(kind, (gym.ObservationWrapper, gym.ActionWrapper)):
        return True
    return kind.__name__ in _TRANSPARENT.get(package, ())


def _changes(wrapper: Wrapper, base: type, space: str) -> bool:
    """Tell whether `wrapper` extends `base`, or differs from what it wraps in the attribute `space`."""
    outer = getattr(wrapper, space)
    inner = getattr(wrapper.env, space)
    return isinstance(wrapper, base) or (outer is not inner and outer != inner)


def changes_actions(wrapper: Wrapper) -> bool:
    """Tell whether the wrapper may pass on another action than it was given."""
    return _changes(wrapper, gym.ActionWrapper, "action_space")


def action_wrappers(env: Any) -> list[Any]:
    """List the wrappers that change actions, from the outermost in."""
    return [layer for layer in layers(env)[:-1] if changes_actions(layer)]


def observation_wrappers(env: Any) -> list[Any]:
    """List the wrappers that change observations, from the outermost in."""
    return [layer for layer in layers(env)[:-1] if _changes(layer, gym.ObservationWrapper, "observation_space")]


def may_read_observations(env: Any) -> bool:
    """Tell whether any layer of `env` may look at the next observation."""
    *around, inner = layers(env)
    if _overrides(inner, "step") or _overrides(inner, "reset"):
        return True
    for layer in around:
        if isinstance(layer, gym.wrappers.PassiveEnvChecker):
            if not (layer.checked_reset and layer.checked_step):  # It checks only the first of each.
                return True
        elif type(layer).__name__ not in _BLIND:
            return True
    return False


def shield_of(env: Any) -> Any:
    """Return the environment's `ShieldWrapper`, or None."""
    return next((layer for layer in layers(env)[:-1] if getattr(layer, "is_shield", False)), None)


def step_limit(env: Any) -> int | None:
    """Return the fewest steps that any `TimeLimit` around the environment allows, or None."""
    limits = [layer._max_episode_steps for layer in layers(env) if isinstance(layer, gym.wrappers.TimeLimit)]
    return min(limits, default=None)
