"""Register a user's own application."""

import copyreg
import functools
import re
import uuid
from collections.abc import Callable
from typing import Any

import cloudpickle

from ..errors import InputError
from .base import SubmodularEnv
from .registry import APPLICATIONS, register
from .vector import SubmodularVectorEnv


class _UsersEnvType(type):
    """The type of a registered application's class. It is pickled with its builder, which a new process may lack."""

    made_from: tuple[str, Callable[..., Any], str]


_USERS_ENVS: dict[str, _UsersEnvType] = {}


def _users_env(name: str, build: Callable[..., Any], token: str) -> _UsersEnvType:
    if token not in _USERS_ENVS:
        members = {"build": staticmethod(build), "__doc__": build.__doc__, "__module__": __name__}
        made = _USERS_ENVS[token] = _UsersEnvType(f"{name}Env", (SubmodularEnv,), members)
        made.made_from = (name, build, token)
        globals()[made.__name__] = made
    return _USERS_ENVS[token]


def _reduce(made: _UsersEnvType) -> Any:
    if "made_from" not in vars(made):  # A user's subclass goes by its name, as any class does.
        return made.__qualname__
    name, build, token = made.made_from
    has_no_name = "<" in getattr(build, "__qualname__", "")  # A lambda or a closure, which pickle refuses.
    return (_unpickled, (name, cloudpickle.dumps(build), token)) if has_no_name else (_users_env, made.made_from)


def _unpickled(name: str, build: bytes, token: str) -> _UsersEnvType:
    return _USERS_ENVS.get(token) or _users_env(name, cloudpickle.loads(build), token)


copyreg.pickle(_UsersEnvType, _reduce)


def register_application(name: str, build: Callable[..., Any]) -> None:
    """Register `submodgym/NAME-v0`. `build(rng, *, option=default, ...)` returns its `Problem`."""
    if name in APPLICATIONS or not re.fullmatch(r"[A-Za-z]\w*", name):
        raise InputError(f"{name!r} is taken, or is not a name: give a new one, of letters and digits")
    single = _users_env(name, build, uuid.uuid4().hex)
    register(name, single, functools.partial(SubmodularVectorEnv, single))
