"""The instance of `plan` and `advise`, with what the user fixes: lower limits, and purchases to have or not."""

from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from ...arrays import Array
from ...envs.instances import FILE_OPTIONS, InstanceSource
from ...envs.reading.constraints import without
from ...envs.reading.labels import listed, marked, purchases_of
from ...envs.registry import env_class, make_env
from ...errors import InputError, UnusableElementError
from ...files.source import DataFile
from ...problems.constraints.choices import Include
from ...problems.constraints.combined import constrained, plan_space
from ...problems.derived import untouched
from ...problems.problem import Problem


class Choices(NamedTuple):
    problem: Problem  # With them among its constraints.
    notes: tuple[str, ...]


def choices(problem: Problem, include: Any, exclude: Any, file: DataFile, bought: Array | int = 0) -> Choices:
    """`bought` has the levels of a history, which an exclusion does not undo."""
    wanted, barred = listed(problem, "include", include, file), listed(problem, "exclude", exclude, file)
    (actions, rounded), space = purchases_of(problem, "include", wanted.entries), plan_space(problem)
    held, excluded = space.held(untouched(problem).levels), marked(problem, "exclude", barred.entries)
    floor = np.where((after := space.levels_after(held, actions)) != held, after, 0)
    for element in np.flatnonzero(floor * excluded).tolist():
        raise InputError(f"{problem.labels[element]} is in both include and exclude: take it out of one")
    problem = constrained(problem, Include(space, floor)) if floor.any() else problem
    return Choices(without(problem, excluded, held + bought), wanted.notes + barred.notes + rounded)


def file_options(options: dict[str, Any]) -> DataFile:
    return DataFile("", **{name: options.get(name) for name in FILE_OPTIONS})


def instance(env: Any, options: dict[str, Any]) -> Problem:
    own = {name: value for name, value in options.items() if name not in ("observation", "render_mode")}
    if isinstance(env, (Problem, gym.Env)) or hasattr(env, "num_envs"):
        build, own["problem"] = None, env if isinstance(env, Problem) else make_env(env).problem
    else:
        build = env_class(env).build
    return InstanceSource(build, own.pop("instance_seed", 0), own.pop("resample", False), own, floors=True).fixed


def instance_without(env: Any, options: dict[str, Any], exclude: Any) -> tuple[Problem, dict[str, Any], Any]:
    """The problem, its options, and what is left to exclude. A sensor with no readings must leave the instance."""
    try:
        return instance(env, options), options, exclude
    except UnusableElementError:
        if exclude is None:
            raise
        return instance_without(env, {**options, "exclude": exclude}, None)
