"""Numba decorators, with a disk cache that cannot go stale."""

import contextlib
import types
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from .kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

# Widens an integer inside a kernel, so that its callees are compiled for one type only.
wide: Callable[[Any], int] = cast(Any, np.int64)


def _cached(function: F, **flags: object) -> F:
    compiled = numba.njit(error_model="numpy", **flags)(function)
    with contextlib.suppress(OSError):  # Without the source, nothing could tell that the cache is stale.
        compiled._cache = KernelCache(function)
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Compile a function that Python calls."""
    return _cached(function)


def inlined(function: F) -> F:
    """Compile a function that allocates nothing and returns no array, for use in hot loops.

    It does without reference counts, which would otherwise cost more than most steps.
    """
    return _cached(function, forceinline=True, _nrt=False)


def summing(function: F) -> F:
    """As `inlined`, but sums may be taken in the order that vector instructions need."""
    return _cached(function, forceinline=True, _nrt=False, fastmath={"reassoc"})


def specialised(template: F, name: str, **bindings: object) -> F:
    """Compile `template` with some of its globals replaced.

    A closure or a function argument would do the same, but Numba cannot cache either.
    """
    namespace = {**template.__globals__, **bindings}
    copy = types.FunctionType(template.__code__, namespace, template.__name__)
    copy.__qualname__ = f"{template.__name__}_{name}"
    return _cached(cast(F, copy))
