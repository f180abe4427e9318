"""From an environment's options to its instances."""

import contextlib
import dataclasses
import inspect
import math
import os
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from .. import checks
from ..engine.streams import Stream
from ..errors import InputError, unknown
from ..files.assumptions import recording
from ..files.source import DataFile, existing_file
from ..problems.base import Problem

Builder = Callable[..., Problem]  # (rng, *, option=default, ...)
FILE_OPTIONS = ("encoding", "decimal", "header", "delimiter")
COMMON_OPTIONS = {
    "instance_seed": 0,
    "resample": False,
    "observation": "state",
    "render_mode": None,
    **dict.fromkeys(FILE_OPTIONS),
}
_DEFAULTS = {"costs": "Each purchase costs {:g}", "n_types": "There are {} types", "budget": "The budget is {:g}"}
_NAMES = ("weight", "label", "exclude")  # Never paths, even where a file has that name.


def options_of(build: Callable[..., object]) -> dict[str, Any]:
    """A function's keyword-only parameters, with their defaults."""
    parameters = inspect.signature(build).parameters.values()
    return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}


class InstanceSource:
    _folder: str | None = None  # Where its relative paths start.

    def __init__(self, build: Builder | None, instance_seed: int, resample: bool, options: dict[str, Any]) -> None:
        self.seed = checks.whole("instance_seed", instance_seed, low=0)
        self.resample = checks.switch("resample", resample)
        self.build, self.options = build, dict(options)
        given = self.options.pop("problem", None)
        if given is not None or build is None:
            if not isinstance(given, Problem) or self.options or resample:
                raise InputError("problem takes a whole Problem: give it with no other option of the instance")
            self.fixed = given
            return
        known = options_of(build)
        if "max_episode_steps" in self.options.keys() - known.keys():
            raise InputError("max_episode_steps is an option of gymnasium.make: give the environment that it returns")
        for name in self.options.keys() - known.keys() - set(FILE_OPTIONS):
            raise unknown("option", name, [*known, *COMMON_OPTIONS])
        answers = {name: self.options.pop(name, None) for name in FILE_OPTIONS}
        if DataFile("", **answers) != DataFile(""):
            for name, value in self.options.items():
                if name not in _NAMES and (file := existing_file(value)):
                    left_open = {key: answer for key, answer in answers.items() if getattr(file, key) is None}
                    self.options[name] = dataclasses.replace(file, **left_open)
        rng = Stream.INSTANCE.rng(self.seed)
        untouched = rng.bit_generator.state
        with recording() as found:
            self.fixed = build(rng, **self.options)
        if drew := rng.bit_generator.state != untouched:
            found.stated.insert(0, f"What was not given is generated, from instance_seed {self.seed}.")
        for name, sentence in _DEFAULTS.items():
            if name not in self.options and isinstance(known.get(name), (int, float)):
                found.stated.append(f"{sentence.format(known[name])} (give {name}).")
        vars(self.fixed)["assumed"] = tuple(dict.fromkeys([*self.fixed.assumed, *found.sentences()]))
        self.resample &= drew  # With nothing drawn, every instance is this one.
        if self.resample:
            self._folder = os.getcwd()

    def problem(self, episode_key: int) -> Problem:
        if not self.resample:
            return self.fixed
        assert self.build is not None
        moved = self._folder not in (None, os.getcwd()) and os.path.isdir(str(self._folder))
        with contextlib.chdir(str(self._folder)) if moved else contextlib.nullcontext():
            problem = self.build(Stream.INSTANCE.rng(self.seed, episode_key), **self.options)
        vars(problem)["assumed"] = self.fixed.assumed
        return problem

    def __deepcopy__(self, memo: object) -> Self:
        return self


def plain_options(options: dict[str, Any]) -> dict[str, Any]:
    """Options as JSON can hold them. A graph or a large array is only described."""

    def plain(value: Any) -> Any:
        if isinstance(value, (np.ndarray, np.generic)) and value.size <= 1000:
            value = value.tolist()
        if isinstance(value, (list, tuple)) and len(value) <= 1000:
            return [plain(part) for part in value]
        if isinstance(value, (os.PathLike, DataFile)):
            return value.spelling if isinstance(value, DataFile) else os.fspath(value)
        if isinstance(value, dict) and len(value) <= 1000:
            return {str(label): plain(part) for label, part in value.items()}
        if value is None or isinstance(value, (str, int)) or (isinstance(value, float) and math.isfinite(value)):
            return value
        return f"<{type(value).__name__}>"

    return {name: plain(value) for name, value in options.items()}
