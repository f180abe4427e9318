"""Run tasks in this process, on local processes, or on Ray. Results come back in order."""

from __future__ import annotations

import contextlib
import math
import os
import sys
import threading
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from types import TracebackType
from typing import Any, NamedTuple, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from .. import checks
from ..arrays import Array
from ..engine.threads import checked_jobs, using_threads
from ..errors import InputError
from . import on_ray

T = TypeVar("T")
BACKENDS = ("local", "ray")
FEWEST_SPANS = 10  # So that progress shows.
SPANS_PER_JOB = 4  # So that no worker waits long for the others.
_worker = threading.local()  # joblib runs tasks on threads where it cannot start processes.


class _Shipment(NamedTuple):
    """What tells a worker whether it already holds the shared object, and where to unpack it."""

    token: str
    place: tuple[str, list[str]] | None  # The caller's folder and import path, which a reused local worker lacks.


def _run(function: Callable[..., T], shipment: _Shipment, packed: Array, task: tuple[Any, ...]) -> T:
    """Run one task on a worker. It unpacks what is shared only once, and so keeps whatever that remembers."""
    if getattr(_worker, "token", None) != shipment.token:
        import cloudpickle

        if shipment.place:
            folder, import_path = shipment.place
            os.chdir(folder)
            sys.path[:] = import_path
        # Free the earlier object first, and hold no token in case unpacking fails.
        _worker.token = None
        _worker.shared = None
        _worker.shared = cloudpickle.loads(packed.data)
        _worker.token = shipment.token
        threadpool_limits(1)
    return function(_worker.shared, *task)


class Workers:
    """A context in which tasks run, on this process or on others.

    Every process keeps to one BLAS thread, so that sums are taken in one order everywhere.
    """

    def __init__(self, jobs: int | None = None, backend: str = "local", address: str | None = None) -> None:
        self.backend = checks.choice("backend", backend, BACKENDS)
        self.address = address
        if address is not None and backend != "ray":
            raise InputError("address names a Ray cluster: give backend as ray too")
        self.asked = None if jobs is None else checked_jobs(jobs)
        self.jobs = self.asked or 1
        self._shared: tuple[object, _Shipment, Any] | None = None
        self._cleanup = contextlib.ExitStack()

    def __enter__(self) -> Workers:
        if self.backend == "ray":
            cores = self._cleanup.enter_context(on_ray.connected(self.address, self.asked))
            self.jobs = self.asked or cores
        self._cleanup.enter_context(threadpool_limits(1))
        if self.backend == "local":  # For the samples that this process draws while the workers wait.
            self._cleanup.enter_context(using_threads(self.jobs))
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._shared = None
        self._cleanup.close()

    def _ship(self, shared: object) -> tuple[_Shipment, Any]:
        """Pickle the object that the tasks share, unless it was the last one shipped."""
        if self._shared is None or self._shared[0] is not shared:
            import cloudpickle

            try:
                packed: Any = np.frombuffer(cloudpickle.dumps(shared), np.uint8)
            except Exception as error:
                raise InputError(f"an agent or the problem cannot be sent to a worker ({error}): use one job") from None
            if self.backend == "ray":
                packed = on_ray.put(packed)
            else:
                checks.room_for(f"a copy of the instance for each of {self.jobs} jobs", 1, 3 * self.jobs * packed.size)
            place = None if self.backend == "ray" else (os.getcwd(), list(sys.path))
            self._shared = (shared, _Shipment(uuid.uuid4().hex, place), packed)
        return self._shared[1:]

    def map(self, function: Callable[..., T], shared: object, tasks: Sequence[tuple[Any, ...]]) -> Iterator[T]:
        """Yield `function(shared, *task)` for each task, in order."""
        if self.backend == "ray":
            shipped = self._ship(shared)
            yield from on_ray.in_order(_run, [(function, *shipped, task) for task in tasks], 2 * self.jobs)
        elif self.jobs == 1:
            yield from (function(shared, *task) for task in tasks)
        else:
            from joblib import Parallel, delayed

            # joblib replaces a worker whose memory has grown, as one that remembers plans does. Nothing is lost.
            warnings.filterwarnings("ignore", "A worker stopped while some jobs were given", UserWarning)
            shipped = self._ship(shared)
            calls = (delayed(_run)(function, *shipped, task) for task in tasks)
            # Inside the user's own joblib loop, the default backend would be threads.
            yield from Parallel(self.jobs, backend="loky", return_as="generator", batch_size=1)(calls)

    def spans(self, first: int, last: int, longest: int | None = None) -> list[tuple[int, int]]:
        """A range in parts: enough to keep every worker busy, and to show progress. None passes `longest`."""
        n_spans = max(FEWEST_SPANS, SPANS_PER_JOB * self.jobs)
        size = max(1, math.ceil((last - first) / n_spans))
        size = min(size, longest or size)
        return [(start, min(start + size, last)) for start in range(first, last, size)]

    @property
    def in_process(self) -> bool:
        """Whether tasks run in this process, so that nothing is pickled."""
        return self.backend == "local" and self.jobs == 1
