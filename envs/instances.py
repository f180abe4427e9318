"""From an environment's options to its instances."""

import contextlib
import copy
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
from ..files.assumptions import Assumption, recording
from ..files.inputs import named_files
from ..files.limits import Limit
from ..files.places import COORDINATES
from ..files.source import DataFile, existing_file
from ..problems.constraints.combined import demanding
from ..problems.problem import Problem
from ..problems.world import World
from .reading.constraints import CONSTRAINTS, constrain

Builder = Callable[..., Any]  # (rng, *, option=default, ...). It gives a problem, with its world if that is real data.
FILE_OPTIONS = ("encoding", "decimal", "header", "delimiter")
COMMON_OPTIONS = {
    "instance_seed": 0,
    "resample": False,
    "instances": None,
    "observation": "state",
    "render_mode": None,
    **dict.fromkeys((*FILE_OPTIONS, *CONSTRAINTS)),
}
_DEFAULTS = {"costs": "Each purchase costs {:g}", "n_types": "There are {} types", "budget": "The budget is {:g}"}
MOST_KEPT = 2e7  # The summed size of the instances that are remembered.
_NAMES = ("weight", "label", "exclude", "start")  # Never paths, even where a file has that name.


def options_of(build: Callable[..., object]) -> dict[str, Any]:
    """A function's keyword-only parameters, with their defaults."""
    parameters = inspect.signature(build).parameters.values()
    return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}


def _from_json(value: Any) -> Any:
    """Gymnasium's `EnvSpec.to_json` writes an option object as the dictionary of all its fields. Make it anew."""
    if isinstance(value, list) and any(isinstance(part, dict) for part in value):
        return [_from_json(part) for part in value]
    if isinstance(value, dict):
        for kind in (Limit, DataFile):
            if value.keys() == {field.name for field in dataclasses.fields(kind)}:
                return kind(**{name: _from_json(part) for name, part in value.items()})
    return value


def _require_coordinates(assumed: list[str], constraints: dict[str, Any]) -> None:
    """Links and travel need a map, so no other columns may stand in for its coordinates."""
    stand_ins = [line for line in assumed if isinstance(line, Assumption) and line.option == COORDINATES]
    if stand_ins and constraints.keys() & {"links", "travel"}:
        raise InputError(f"links and travel need coordinates. {stand_ins[0]}")


class InstanceSource:
    _folder: str | None = None  # Where its relative paths start.
    _world: World  # That of `fixed`, from which each episode's is taken.
    count: int | None = None  # Of the instances that it cycles through.

    def __init__(
        self, build: Builder | None, instance_seed: int, resample: bool, options: dict[str, Any], floors: bool = False
    ) -> None:
        """`floors` admits lower limits, which only `plan` and `advise` can meet."""
        self.seed = checks.whole("instance_seed", instance_seed, low=0)
        self.resample = checks.switch("resample", resample)
        self.build = build
        self.options = {name: _from_json(value) for name, value in options.items()}
        self._kept: dict[int, tuple[Problem, World]] = {}
        self.files = named_files(self.options)  # No result may be saved over these.
        self._given = self.options.pop("problem", None)
        known = options_of(build) if build and self._given is None else {}
        if "instances" not in known and (count := self.options.pop("instances", None)) is not None:
            self.count, self.resample = checks.whole("instances", count, high=10**9), True
        answers = {name: self.options.pop(name, None) for name in FILE_OPTIONS}
        self._file = DataFile("", **answers)
        for name, value in self.options.items() if self._file != DataFile("") else ():
            if name not in _NAMES and (file := existing_file(value)):
                left_open = {key: answer for key, answer in answers.items() if getattr(file, key) is None}
                self.options[name] = dataclasses.replace(file, **left_open)
        shared = {name: self.options.pop(name, None) for name in CONSTRAINTS if name not in known}
        self._constraints = {name: value for name, value in shared.items() if value is not None}
        if (self._given is not None or build is None) and (
            not isinstance(self._given, Problem) or self.options or self.resample
        ):
            raise InputError("problem takes a whole Problem: give it with no other option of the instance")
        if "max_episode_steps" in self.options.keys() - known.keys():
            raise InputError("max_episode_steps is an option of gymnasium.make: give the environment that it returns")
        for name in self.options.keys() - known.keys():
            raise unknown("option", name, [*known, *COMMON_OPTIONS])
        rng = Stream.INSTANCE.rng(self.seed)
        untouched = rng.bit_generator.state
        with recording("only" in self._constraints) as found:
            self.fixed, self._world = self._build(rng)
        _require_coordinates(found.stated, self._constraints)
        if not floors and (floor := demanding(self.fixed)):
            raise InputError(
                f"an episode may stop at any step, so it has no lower limit, as in {floor[0].name}: "
                "use plan or advise for those"
            )
        if drew := rng.bit_generator.state != untouched:
            found.stated.insert(0, f"What was not given is generated, from instance_seed {self.seed}.")
        for name, sentence in _DEFAULTS.items():
            if name not in self.options and isinstance(known.get(name), (int, float)):
                found.stated.append(Assumption(f"{sentence.format(known[name])} (give {name}).", option=name))
        assumed = tuple(dict.fromkeys([*self.fixed.assumed, *found.sentences()]))
        self.fixed = self.fixed.with_notes(assumed=assumed)
        self.resample &= drew  # With nothing drawn, every instance is this one.
        self._folder = os.getcwd() if self.resample and any(map(existing_file, options.values())) else None

    def _build(self, rng: np.random.Generator) -> tuple[Problem, World]:
        built = self._given or (self.build and self.build(rng, **self.options))
        problem, world = built if isinstance(built, tuple) else (built, None)
        if self._constraints:
            problem = constrain(problem, self._constraints, self.options.get("costs"), self._file)
        return problem, world or World(0)

    def _draw(self, key: int) -> tuple[Problem, World]:
        number = key % self.count if self.count else key
        if (drawn := self._kept.get(number)) is None:
            moved = contextlib.chdir(self._folder) if self._folder and os.path.isdir(self._folder) else None
            with moved or contextlib.nullcontext(), recording("only" in self._constraints):
                problem, world = self._build(Stream.INSTANCE.rng(self.seed, number))
            drawn = (problem.with_notes(assumed=self.fixed.assumed), world)
            if self.count and len(self._kept) * (self.fixed.size + 1000) < MOST_KEPT:
                self._kept[number] = drawn
        return drawn

    def with_options(self, **options: Any) -> Self:
        """A source like this one, whose builder is given these options too."""
        other = copy.copy(self)  # `__getstate__` leaves the remembered instances out.
        other.options = self.options | options
        with recording("only" in self._constraints):
            other.fixed, other._world = other._build(Stream.INSTANCE.rng(self.seed))
        other.fixed = other.fixed.with_notes(assumed=self.fixed.assumed)
        return other

    def in_turn(self, keys: Any, turns: Any) -> Any:
        """Episodes' keys, moved so that they take the instances in turn where there is a `count`."""
        return (keys // 2 // self.count * self.count) + turns % self.count if self.count else keys

    def problem(self, episode_key: int) -> Problem:
        return self._draw(episode_key)[0] if self.resample else self.fixed

    def instance(self, episode_key: int) -> tuple[Problem, World]:
        problem, world = self._draw(episode_key) if self.resample else (self.fixed, self._world)
        return problem, world.for_episode(episode_key)

    @property
    def follows_model(self) -> bool:
        """Whether its worlds draw outcomes from the problem's probabilities, and not from real records."""
        return self._world.follows_model

    @property
    def has_one_optimum(self) -> bool:
        """Whether all episodes share their instance, and their real records if they have any."""
        if self.resample:
            return False
        return self.follows_model or self._world.for_episode(0) is self._world

    def world(self, episode_key: int) -> World:
        return World(episode_key) if self.follows_model else self.instance(episode_key)[1]

    def blind(self, problem: Problem) -> "InstanceSource":
        """One from which no real outcome can be read."""
        return self if self.follows_model else InstanceSource(None, 0, False, {"problem": problem})

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_kept": {}}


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
