"""The instance of `plan` and `advise`, with what the user fixes: lower limits, and purchases to have or not."""

from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from ...arrays import Array
from ...envs.aliases import EnvLike
from ...envs.instances import FILE_OPTIONS, InstanceSource
from ...envs.reading.constraints import without
from ...envs.reading.labels import listed, marked, purchases_of
from ...envs.registry import env_class, make_env
from ...errors import InputError, UnusableElementError
from ...files.aliases import LabelsLike
from ...files.source import DataFile
from ...problems.constraints.choices import Include
from ...problems.constraints.combined import constrained, plan_space
from ...problems.derived import untouched
from ...problems.problem import Problem


class Choices(NamedTuple):
    """A problem with the user's choices among its constraints, and the notes on reading them."""

    problem: Problem
    notes: tuple[str, ...]


def choices(
    problem: Problem, include: LabelsLike | None, exclude: LabelsLike | None, file: DataFile, bought: Array | int = 0
) -> Choices:
    """Add what the user includes and excludes. `bought` has a history's levels, which an exclusion does not undo."""
    wanted = listed(problem, "include", include, file)
    barred = listed(problem, "exclude", exclude, file)
    actions, rounding_notes = purchases_of(problem, "include", wanted.entries)
    space = plan_space(problem)
    held = space.held(untouched(problem).levels)
    excluded = marked(problem, "exclude", barred.entries)
    included = space.levels_after(held, actions)
    floor = np.where(included != held, included, 0)
    in_both = np.flatnonzero(floor * excluded)
    if in_both.size:
        raise InputError(f"{problem.labels[int(in_both[0])]} is in both include and exclude: take it out of one")
    if floor.any():
        problem = constrained(problem, Include(space, floor))
    return Choices(without(problem, excluded, held + bought), wanted.notes + barred.notes + rounding_notes)


def file_options(options: dict[str, Any]) -> DataFile:
    """Return the options for reading files, such as the encoding, as a file with no path."""
    return DataFile("", **{name: options.get(name) for name in FILE_OPTIONS})


def instance(env: EnvLike, options: dict[str, Any]) -> Problem:
    """Build the one instance that is planned for. Unlike an environment's, it may have lower limits."""
    own = {name: value for name, value in options.items() if name not in ("observation", "render_mode")}
    build = None
    if isinstance(env, Problem):
        own["problem"] = env
    elif isinstance(env, gym.Env) or hasattr(env, "num_envs"):
        own["problem"] = make_env(env).problem
    else:
        build = env_class(env).build
        own = env_class(env).planning_defaults | own
    instance_seed = own.pop("instance_seed", 0)
    resample = own.pop("resample", False)
    return InstanceSource(build, instance_seed, resample, own, floors=True).fixed


def instance_without(
    env: EnvLike, options: dict[str, Any], exclude: LabelsLike | None
) -> tuple[Problem, dict[str, Any], LabelsLike | None]:
    """Return the problem, its options, and what is left to exclude.

    An exclusion is usually a constraint. But an element that cannot be built, such as a sensor with no readings, must
    leave the instance itself.
    """
    try:
        return instance(env, options), options, exclude
    except UnusableElementError:
        if exclude is None:
            raise
        return instance_without(env, {**options, "exclude": exclude}, None)
