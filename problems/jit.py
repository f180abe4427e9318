"""Numba decorators, with a disk cache that cannot go stale."""

import contextlib
import hashlib
import os
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

# Widens an integer inside a kernel, so that its callees are compiled for one type only.
wide: Callable[[Any], int] = cast(Any, np.int64)

_DIGESTS: dict[str, str] = {}


def _digest(namespace: dict[str, Any], extra: str = "") -> str:
    """Hash a module with the compiled modules that it draws on: Numba itself watches one file only."""
    used = {getattr(value, "__module__", None) for value in namespace.values()}
    parts = [extra, *(digest for name, digest in sorted(_DIGESTS.items()) if name in used)]
    return hashlib.sha256(Path(namespace["__file__"]).read_bytes() + "".join(parts).encode()).hexdigest()[:16]


def _enrol(function: Callable[..., Any]) -> str:
    if function.__module__ not in _DIGESTS:
        _DIGESTS[function.__module__] = _digest(function.__globals__)
    return _DIGESTS[function.__module__]


def _cached(function: F, digest: str, **flags: object) -> F:
    compiled = numba.njit(error_model="numpy", **flags)(function)
    chosen = numba.config.CACHE_DIR
    home = chosen or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    numba.config.CACHE_DIR = os.path.join(home, "submodgym", digest)
    try:
        with contextlib.suppress(RuntimeError):  # Nowhere to write: compile in every process.
            compiled.enable_caching()
    finally:
        numba.config.CACHE_DIR = chosen
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Compile a function that Python calls."""
    return _cached(function, _enrol(function))


def inlined(function: F) -> F:
    """Compile a function that allocates nothing and returns no array, for use in hot loops.

    It does without reference counts, which would otherwise cost more than most steps.
    """
    return _cached(function, _enrol(function), forceinline=True, _nrt=False)


def summing(function: F) -> F:
    """As `inlined`, but sums may be taken in the order that vector instructions need."""
    return _cached(function, _enrol(function), forceinline=True, _nrt=False, fastmath={"reassoc"})


def specialised(template: F, name: str, **bindings: object) -> F:
    """Compile `template` with some of its globals replaced.

    A closure or a function argument would do the same, but Numba cannot cache either.
    """
    namespace = {**template.__globals__, **bindings}
    copy = types.FunctionType(template.__code__, namespace, template.__name__)
    copy.__qualname__ = f"{template.__name__}_{name}"
    return _cached(cast(F, copy), _digest(namespace, name))
