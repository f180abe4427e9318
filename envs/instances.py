"""From an environment's options to its instances: the one that is fixed, and those that resets draw."""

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
from ..files.assumptions import Assumption, Assumptions, recording
from ..files.inputs import named_files
from ..files.limits import Limit
from ..files.places import COORDINATES
from ..files.source import DataFile, existing_file
from ..problems.constraints.combined import demanding
from ..problems.problem import Problem
from ..problems.world import World
from .reading.constraints import CONSTRAINTS, constrain

# `build(rng, *, option=default, ...)`. It gives a problem, with its world if the outcomes are real data.
Builder = Callable[..., Any]

FILE_OPTIONS = ("encoding", "decimal", "header", "delimiter")  # They say how every input file is to be read.
COMMON_OPTIONS = {  # What every environment takes, with the defaults. `SubmodularEnv` describes them.
    "instance_seed": 0,
    "resample": False,
    "instances": None,
    "observation": "state",
    "render_mode": None,
    **dict.fromkeys((*FILE_OPTIONS, *CONSTRAINTS)),
}
MOST_KEPT = 2e7  # The summed size of the instances that are remembered.
_OVERHEAD = 1000  # What a remembered instance counts for, besides its size.
_MOST_LISTED = 1000  # `plain_options` only describes a longer list, dictionary or array.
_NEVER_PATHS = ("weight", "label", "exclude", "start")  # These options hold names, even where a file has that name.
_STATED_DEFAULTS = {  # By option: how a result says that its default was used.
    "costs": "Each purchase costs {:g}",
    "n_types": "There are {} types",
    "budget": "The budget is {:g}",
}


class InstanceSource:
    """Builds an environment's instances, and gives each episode its instance and its world.

    An episode's key, which is a whole number, settles both.

    Parameters
    ----------
    build : callable or None
        The application's builder. Without one, `options` must hold a `problem`.
    instance_seed : int
        Seeds whatever the builder generates.
    resample : bool
        Whether each episode has an instance of its own.
    options : dict
        The builder's options, with any of `problem`, `instances`, the file options and the constraints.
    floors : bool
        Whether to admit lower limits, which only `plan` and `advise` can meet.

    Attributes
    ----------
    fixed : Problem
        The instance of every episode, unless `resample` is set.
    count : int or None
        The number of instances that it cycles through, if `instances` was given.
    options : dict
        The options that go to the builder.
    files
        The input files. No result may be saved over them.
    """

    def __init__(
        self, build: Builder | None, instance_seed: int, resample: bool, options: dict[str, Any], floors: bool = False
    ) -> None:
        self.seed = checks.whole("instance_seed", instance_seed, low=0)
        self.resample = checks.switch("resample", resample)
        self.build = build
        self.count: int | None = None
        self.options = {name: _from_json(value) for name, value in options.items()}
        self.files = named_files(self.options)
        self._kept: dict[int, tuple[Problem, World | None]] = {}

        # Take out the options that every environment has, which leaves the builder's.
        self._given = self.options.pop("problem", None)
        own_options = options_of(build) if build and self._given is None else {}
        if "instances" not in own_options:
            self._take_count()
        self._file = self._take_file_options()
        self._constraints = self._take_constraints(own_options)
        self._check_options(own_options)

        rng = Stream.INSTANCE.rng(self.seed)
        rng_before = rng.bit_generator.state
        with self._recording() as assumptions:
            self.fixed, self._world = self._build(rng)
        is_generated = rng.bit_generator.state != rng_before
        _require_coordinates(assumptions.stated, self._constraints)
        if not floors:
            _refuse_lower_limits(self.fixed)
        self._note_assumptions(assumptions, own_options, is_generated)

        if not is_generated:
            self.resample = False  # Every instance would be this one.
        self._folder: str | None = None  # Where relative paths start, since each new instance reads its files again.
        if self.resample and any(existing_file(value) for value in options.values()):
            self._folder = os.getcwd()

    def _take_count(self) -> None:
        count = self.options.pop("instances", None)
        if count is not None:
            self.count = checks.whole("instances", count, high=10**9)
            self.resample = True

    def _take_file_options(self) -> DataFile:
        """Hand the file options to each input file that leaves them open. Return them as a file with no path."""
        settings = {name: self.options.pop(name, None) for name in FILE_OPTIONS}
        template = DataFile("", **settings)
        if template == DataFile(""):
            return template
        for name, value in self.options.items():
            if name in _NEVER_PATHS:
                continue
            file = existing_file(value)
            if file:
                left_open = {key: setting for key, setting in settings.items() if getattr(file, key) is None}
                self.options[name] = dataclasses.replace(file, **left_open)
        return template

    def _take_constraints(self, own_options: dict[str, Any]) -> dict[str, Any]:
        """Return the constraints that were given. The builder keeps any option that has a constraint's name."""
        taken = {name: self.options.pop(name, None) for name in CONSTRAINTS if name not in own_options}
        return {name: value for name, value in taken.items() if value is not None}

    def _check_options(self, own_options: dict[str, Any]) -> None:
        needs_problem = self._given is not None or self.build is None
        if needs_problem and (not isinstance(self._given, Problem) or self.options or self.resample):
            raise InputError("problem takes a whole Problem: give it with no other option of the instance")
        strangers = [name for name in self.options if name not in own_options]
        if "max_episode_steps" in strangers:
            raise InputError("max_episode_steps is an option of gymnasium.make: give the environment that it returns")
        if strangers:
            raise unknown("option", strangers[0], [*own_options, *COMMON_OPTIONS])

    def _note_assumptions(self, assumptions: Assumptions, own_options: dict[str, Any], is_generated: bool) -> None:
        """Attach to the fixed instance a sentence for each thing that the user left open."""
        if is_generated:
            assumptions.stated.insert(0, f"What was not given is generated, from instance_seed {self.seed}.")
        for name, sentence in _STATED_DEFAULTS.items():
            default = own_options.get(name)
            if name not in self.options and isinstance(default, (int, float)):
                assumptions.stated.append(Assumption(f"{sentence.format(default)} (give {name}).", option=name))
        if self._given is not None and self._given.notes:  # It read some input, of which it may use any column.
            assumptions.forget_unused()
        self.fixed = self.fixed.with_notes(assumed=assumptions.sentences(self.fixed.assumed))

    def _recording(self) -> contextlib.AbstractContextManager[Assumptions]:
        """Return the context for building, in which readers record what they assume."""
        return recording("only" in self._constraints)

    def _in_own_folder(self) -> contextlib.AbstractContextManager[None]:
        """Return a context in which relative paths mean what they meant when this source was made."""
        if self._folder and os.path.isdir(self._folder):
            return contextlib.chdir(self._folder)
        return contextlib.nullcontext()

    def _build(self, rng: np.random.Generator) -> tuple[Problem, World | None]:
        """Build an instance with its constraints, and its builder's own world if it has one."""
        built = self._given if self.build is None or self._given is not None else self.build(rng, **self.options)
        if isinstance(built, tuple):
            problem, world = built
        else:
            problem = built
            world = None
        if self._constraints:
            problem = constrain(problem, self._constraints, self.options.get("costs"), self._file)
        return problem, world

    def _draw(self, episode_key: int) -> tuple[Problem, World | None]:
        """Build an episode's own instance, or recall it where instances come round again."""
        number = episode_key % self.count if self.count else episode_key
        if number in self._kept:
            return self._kept[number]
        with self._in_own_folder(), self._recording():
            problem, world = self._build(Stream.INSTANCE.rng(self.seed, number))
        problem = problem.with_notes(assumed=self.fixed.assumed)
        if self.count and len(self._kept) * (self.fixed.size + _OVERHEAD) < MOST_KEPT:
            self._kept[number] = (problem, world)
        return problem, world

    def with_options(self, **options: Any) -> Self:
        """Return a source like this one, whose builder is given these options too."""
        other = copy.copy(self)  # `__getstate__` leaves the remembered instances out.
        other.options = self.options | options
        with self._recording():
            other.fixed, other._world = other._build(Stream.INSTANCE.rng(self.seed))
        other.fixed = other.fixed.with_notes(assumed=self.fixed.assumed)
        return other

    def in_turn(self, key: int, turn: int) -> int:
        """Move an episode's key so that turn t plays instance t modulo `count`. Without a count it stays."""
        return with_remainder(key, turn, self.count) if self.count else key

    def problem(self, episode_key: int) -> Problem:
        """Return the instance of an episode."""
        if not self.resample:
            return self.fixed
        problem, _ = self._draw(episode_key)
        return problem

    def world(self, episode_key: int) -> World:
        """Return the world of an episode. Its instance is built only where that holds the outcomes."""
        if self.follows_model:
            return World(episode_key)
        _, world = self.instance(episode_key)
        return world

    def instance(self, episode_key: int) -> tuple[Problem, World]:
        """Return the instance and the world of an episode."""
        problem, world = self._draw(episode_key) if self.resample else (self.fixed, self._world)
        if world is None:
            return problem, World(episode_key)
        return problem, world.for_episode(episode_key)

    @property
    def follows_model(self) -> bool:
        """Whether its worlds draw outcomes from the problem's probabilities, and not from real records."""
        return self._world is None or self._world.follows_model

    @property
    def n_records(self) -> int | None:
        """How many real records, such as readers, its episodes are drawn from, where they are a fixed few."""
        return self._world.n_records if self._world else None

    def most_episodes(self, wanted: int) -> int:
        """Cut a number of episodes down to the records. One that came twice would make an interval too narrow."""
        return min(wanted, self.n_records or wanted)

    @property
    def has_one_optimum(self) -> bool:
        """Whether all episodes share their instance, and their real records if they have any."""
        if self.resample:
            return False
        return self._world is None or self.follows_model or self._world.for_episode(0) is self._world

    def blind(self, problem: Problem) -> "InstanceSource":
        """Return a source from which no real outcome can be read: this one, or else one of `problem` alone."""
        if self.follows_model:
            return self
        return InstanceSource(None, instance_seed=0, resample=False, options={"problem": problem})

    def __deepcopy__(self, memo: object) -> Self:
        return self  # Instances never change, so copies of an environment can share them.

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_kept": {}}


def with_remainder(key: int, remainder: int, modulus: int) -> int:
    """Return a key that is as random as `key`, but leaves this remainder."""
    multiple = key // 2 // modulus * modulus  # Halved, so that the sum cannot overflow.
    return multiple + remainder % modulus


def _require_coordinates(assumed: list[str], constraints: dict[str, Any]) -> None:
    """Links and travel need a map, so no other columns may stand in for its coordinates."""
    stand_ins = [line for line in assumed if isinstance(line, Assumption) and line.option == COORDINATES]
    if stand_ins and constraints.keys() & {"links", "travel"}:
        raise InputError(f"links and travel need coordinates. {stand_ins[0]}")


def _refuse_lower_limits(problem: Problem) -> None:
    lower_limits = demanding(problem)
    if lower_limits:
        raise InputError(
            f"an episode may stop at any step, so it has no lower limit, as in {lower_limits[0].name}: "
            "use plan or advise for those"
        )


def options_of(build: Callable[..., object]) -> dict[str, Any]:
    """Return a function's keyword-only parameters, with their defaults."""
    parameters = inspect.signature(build).parameters.values()
    return {each.name: each.default for each in parameters if each.kind is each.KEYWORD_ONLY}


def plain_options(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options as JSON can hold them. A graph or a large array is only described."""
    return {name: _to_json(value) for name, value in options.items()}


def _to_json(value: object) -> object:
    if isinstance(value, (np.ndarray, np.generic)) and value.size <= _MOST_LISTED:
        value = value.tolist()
    if isinstance(value, (list, tuple)) and len(value) <= _MOST_LISTED:
        return [_to_json(part) for part in value]
    if isinstance(value, dict) and len(value) <= _MOST_LISTED:
        return {str(label): _to_json(part) for label, part in value.items()}
    if isinstance(value, DataFile):
        return value.spelling
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    is_finite = isinstance(value, float) and math.isfinite(value)
    if value is None or is_finite or isinstance(value, (str, int)):
        return value
    return f"<{type(value).__name__}>"


def _from_json(value: Any) -> Any:
    """Restore a `Limit` or a `DataFile`, which Gymnasium's `EnvSpec.to_json` writes as a dictionary of its fields."""
    if isinstance(value, list) and any(isinstance(part, dict) for part in value):
        return [_from_json(part) for part in value]
    if isinstance(value, dict):
        for kind in (Limit, DataFile):
            if value.keys() == {field.name for field in dataclasses.fields(kind)}:
                return kind(**{name: _from_json(part) for name, part in value.items()})
    return value
