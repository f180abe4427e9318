"""The decorators that compile kernels with Numba, with a disk cache that cannot go stale."""

import contextlib
import functools
import types
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.registry import CPUDispatcher

from .kernel_cache import KernelCache
from .pipeline import CalleeCompiler, KernelCompiler

F = TypeVar("F", bound=Callable[..., Any])

# Widens an integer inside a kernel, so that its callees are compiled for one type only.
wide: Callable[[Any], int] = cast(Any, np.int64)


def _dispatcher(function: Callable[..., Any], flags: dict[str, object], compiler: type = KernelCompiler) -> Any:
    """Return Numba's dispatcher for `function`, which compiles it on first use and keeps it in a `KernelCache`."""
    compiled = numba.njit(error_model="numpy", no_cfunc_wrapper=True, pipeline_class=compiler, **flags)(function)
    with contextlib.suppress(OSError):  # Without the source, nothing could tell that the cache is stale.
        compiled._cache = KernelCache(function, flags)
    return compiled


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    """A dispatcher that hands other kernels a twin of itself, which Python cannot call.

    The wrapper for Python's calls is most of what a small kernel costs to compile, and the twin does without it.
    """

    flags: dict[str, object]

    @functools.cached_property
    def twin(self) -> Any:
        # A sum that may be reordered is optimised on its own, so that it rounds the same way for every caller.
        """The dispatcher that other kernels call."""
        compiler = KernelCompiler if "fastmath" in self.flags else CalleeCompiler
        return _dispatcher(self.py_func, {**self.flags, "no_cpython_wrapper": True}, compiler)

    @property
    def _numba_type_(self) -> Any:
        """Numba reads this when another kernel names this one."""
        return self.twin._numba_type_


def _cached(function: F, **flags: object) -> F:
    """Compile `function` on first use, with these flags of Numba's."""
    compiled = _dispatcher(function, flags)
    if isinstance(compiled, CPUDispatcher):  # Under NUMBA_DISABLE_JIT it is the plain function.
        compiled.__class__ = _Kernel
        compiled.flags = flags
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Compile a function that Python calls."""
    return _cached(function)


def threaded(function: F) -> F:
    """As `kernel`, but other threads run meanwhile, so it must write to no array that they share."""
    return _cached(function, nogil=True)


def inlined(function: F) -> F:
    """Compile a function that allocates nothing and returns no array, for use in hot loops.

    It does without reference counts, which would otherwise cost more than most steps.
    """
    return _cached(function, forceinline=True, _nrt=False)


def helper(function: F) -> F:
    """As `inlined`, for a loop that several places call: one copy of it compiles sooner."""
    return _cached(function, _nrt=False)


def summing(function: F) -> F:
    """As `inlined`, but sums may be taken in the order that vector instructions need."""
    return _cached(function, forceinline=True, _nrt=False, fastmath={"reassoc"})


def specialised(template: F, name: str, kind: Callable[[F], F] = helper, **bindings: object) -> F:
    """Compile `template` as a `kind` of kernel, with some of its globals replaced.

    A closure or a function argument would do the same, but Numba cannot cache either.
    """
    namespace = {**template.__globals__, **bindings}
    copy = types.FunctionType(template.__code__, namespace, template.__name__)
    copy.__qualname__ = f"{template.__name__}_{name}"
    return kind(cast(F, copy))
