"""Turn option values into numbers, or say what is wrong with them."""

import contextlib
import math
import numbers
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .errors import InputError, unknown

MAX_LEVELS = 100_000
MAX_CELLS = 500_000_000
NODE_BYTES = 140  # The least that an application on a graph was measured to take.


def number(name: str, value: object, low: float = 0.0, high: float = math.inf) -> float:
    """A finite number from `low` to `high`."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        result = float(value)
        if math.isfinite(result) and low <= result <= high:
            return result
    span = f"of {low:g} or more" if high == math.inf else f"between {low:g} and {high:g}"
    raise InputError(f"{name} is {value!r}: give a finite number {span}")


def positive(name: str, value: object) -> float:
    if isinstance(value, numbers.Real) and 0 < float(value) < math.inf:
        return number(name, value)
    raise InputError(f"{name} is {value!r}: give a finite number above 0")


def whole(name: str, value: object, low: int = 1, high: float = math.inf) -> int:
    """A whole number from `low` to `high`."""
    given: Any = value
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        fits = low <= given <= high and given != math.inf
        if fits and given == int(given):
            return int(given)
    span = f"of {low} or more" if high == math.inf else f"from {low} to {int(high):,}"
    raise InputError(f"{name} is {value!r}: give a whole number {span}")


def switch(name: str, value: object) -> bool:
    if isinstance(value, (bool, np.bool_, int)) and value in (0, 1):
        return bool(value)
    raise InputError(f"{name} is {value!r}: give true or false")


def choice(name: str, value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise unknown(name, value, choices)
    return value


def room_for(what: str, cells: float, bytes_each: int = 8) -> None:
    """Refuse a job that cannot fit in memory, before anything is allocated."""
    need = cells * bytes_each
    if cells > MAX_CELLS or (need > 2**24 and need > _memory()):
        raise InputError(
            f"{what} would take about {need / 2**30:,.1f} GiB, for {cells:,.0f} entries. This process may use "
            f"{_memory() / 2**30:,.1f} GiB, and the limit is {MAX_CELLS:,} entries: make the instance smaller"
        )


def _memory() -> float:
    """The least of the machine's memory, its container's, and what `ulimit` leaves this process."""
    sizes = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(ValueError, OSError):
            sizes.append(int(Path("/sys/fs/cgroup", path).read_text()))
    with contextlib.suppress(ImportError, OSError):
        import resource

        pages = Path("/proc/self/statm").read_text().split()
        for kind, used in ((resource.RLIMIT_AS, pages[0]), (resource.RLIMIT_DATA, pages[5])):
            if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                sizes.append(max(0, cap - int(used) * resource.getpagesize()))
    return min(sizes)
