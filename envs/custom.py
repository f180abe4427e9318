"""Register a user's own application."""

import copyreg
import functools
import re
import uuid
from typing import Any

import cloudpickle

from ..errors import InputError
from .base import SubmodularEnv
from .instances import Builder
from .registry import APPLICATIONS, register
from .vector import SubmodularVectorEnv


class _UsersEnvType(type):
    """The type of a registered application's class. It is pickled with its builder, which a new process may lack."""

    made_from: tuple[str, Builder, str]  # The arguments of `_users_env`.


_USERS_ENVS: dict[str, _UsersEnvType] = {}  # By a token that stands for one registration, in every process.


def _users_env(name: str, build: Builder, token: str) -> _UsersEnvType:
    """Return the environment class of a registration, which is made once in each process."""
    if token not in _USERS_ENVS:
        members = {"build": staticmethod(build), "__doc__": build.__doc__, "__module__": __name__}
        made = _UsersEnvType(f"{name}Env", (SubmodularEnv,), members)
        made.made_from = (name, build, token)
        _USERS_ENVS[token] = made
        globals()[made.__name__] = made  # It is then found in the module that it names.
    return _USERS_ENVS[token]


def _reduce(made: _UsersEnvType) -> Any:
    """Tell pickle how to make the class again."""
    if "made_from" not in vars(made):  # A user's subclass goes by its name, as any class does.
        return made.__qualname__
    name, build, token = made.made_from
    if "<" in getattr(build, "__qualname__", ""):  # A lambda or a closure, which pickle refuses.
        return _unpickled, (name, cloudpickle.dumps(build), token)
    return _users_env, made.made_from


def _unpickled(name: str, build: bytes, token: str) -> _UsersEnvType:
    if token in _USERS_ENVS:
        return _USERS_ENVS[token]
    return _users_env(name, cloudpickle.loads(build), token)


copyreg.pickle(_UsersEnvType, _reduce)


def register_application(name: str, build: Builder) -> None:
    """Register your own application with Gymnasium, as `submodgym/NAME-v0`.

    Its name then works wherever a built-in one does.

    Parameters
    ----------
    name : str
        A new name, of letters and digits.
    build : callable
        `build(rng, *, option=default, ...)` returns the `Problem`. It draws whatever is random from the NumPy
        generator `rng`. Its keyword-only parameters become the environment's options.

    Raises
    ------
    InputError
        If a built-in application has that name, or it is not a name.

    Examples
    --------
    >>> import gymnasium
    >>> import submodgym
    >>> def counting(rng, *, n_elements=3):
    ...     return submodgym.FunctionProblem(lambda types: float((types > 0).sum()), n_elements, n_types=2)
    >>> submodgym.register_application("Counting", counting)
    >>> gymnasium.make("submodgym/Counting-v0", n_elements=4).action_space
    Discrete(9)
    """
    if name in APPLICATIONS or not re.fullmatch(r"[A-Za-z]\w*", name):
        raise InputError(f"{name!r} is taken, or is not a name: give a new one, of letters and digits")
    single = _users_env(name, build, uuid.uuid4().hex)
    register(name, single, functools.partial(SubmodularVectorEnv, single))
