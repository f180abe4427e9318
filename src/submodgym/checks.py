"""Checks of the options that users give. Each returns the value, or raises an `InputError` that names the option."""

import contextlib
import math
import numbers
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .errors import InputError, unknown

MAX_LEVELS = 100_000  # Of one element.
MAX_CELLS = 500_000_000  # The entries of one table.
SMALL_BYTES = 2**24  # So much is taken to fit, without asking the system.
GIB = 2**30
NODE_BYTES = 140  # The least that an application on a graph was measured to take.


def number(name: str, value: object, low: float = 0.0, high: float = math.inf) -> float:
    """Return `value` as a float, if it is a finite number from `low` to `high`."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        result = float(value)
        if math.isfinite(result) and low <= result <= high:
            return result
    span = f"of {low:g} or more" if high == math.inf else f"between {low:g} and {high:g}"
    raise InputError(f"{name} is {value!r}: give a finite number {span}")


def positive(name: str, value: object) -> float:
    """Return `value` as a float, if it is a finite number above 0."""
    if isinstance(value, numbers.Real) and 0 < float(value) < math.inf:
        return number(name, value)
    raise InputError(f"{name} is {value!r}: give a finite number above 0")


def whole(name: str, value: object, low: int = 1, high: float = math.inf) -> int:
    """Return `value` as an int, if it is a whole number from `low` to `high`."""
    given: Any = value  # The type `numbers.Real` does not declare these comparisons.
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        fits = low <= given <= high and given != math.inf
        if fits and given == int(given):
            return int(given)
    span = f"of {low} or more" if high == math.inf else f"from {low} to {int(high):,}"
    raise InputError(f"{name} is {value!r}: give a whole number {span}")


def switch(name: str, value: object) -> bool:
    """Return `value` as a bool, if it is true, false, 1 or 0."""
    if isinstance(value, (bool, np.bool_, int)) and value in (0, 1):
        return bool(value)
    raise InputError(f"{name} is {value!r}: give true or false")


def choice(name: str, value: object, choices: Sequence[str]) -> str:
    """Return `value`, if it is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise unknown(name, value, choices)
    return value


def room_for(what: str, cells: float, bytes_each: int = 8) -> None:
    """Refuse a job that cannot fit in memory, before anything is allocated."""
    need = cells * bytes_each
    if cells > MAX_CELLS or (need > SMALL_BYTES and need > _memory()):
        raise InputError(
            f"{what} would take about {need / GIB:,.1f} GiB, for {cells:,.0f} entries. This process may use "
            f"{_memory() / GIB:,.1f} GiB, and the limit is {MAX_CELLS:,} entries: make the instance smaller"
        )


def _memory() -> float:
    """Return the least of the machine's memory, its container's, and what `ulimit` leaves this process, in bytes."""
    sizes = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(ValueError, OSError):
            sizes.append(int(Path("/sys/fs/cgroup", path).read_text()))
    with contextlib.suppress(ImportError, OSError):
        import resource

        all_pages, _, _, _, _, data_pages, *_ = Path("/proc/self/statm").read_text().split()
        for kind, pages in ((resource.RLIMIT_AS, all_pages), (resource.RLIMIT_DATA, data_pages)):
            cap, _hard_cap = resource.getrlimit(kind)
            if cap != resource.RLIM_INFINITY:
                sizes.append(max(0, cap - int(pages) * resource.getpagesize()))
    return min(sizes)
