"""Run tasks in this process, on local processes, or on Ray. Results come back in order."""

from __future__ import annotations

import contextlib
import os
import socket
import sys
import uuid
from collections.abc import Callable, Iterator, Sequence
from types import TracebackType
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from ..problems import checks
from ..problems.errors import InputError, missing_extra
from ..problems.ledger import Array

T = TypeVar("T")
BACKENDS = ("local", "ray")
_unpacked: dict[str, Any] = {}


def _run(function: Callable[..., T], token: str, packed: Array, task: tuple[Any, ...]) -> T:
    """A worker unpacks what is shared once, and so keeps whatever that remembers."""
    if token not in _unpacked:
        import cloudpickle

        _unpacked.clear()
        _unpacked[token] = cloudpickle.loads(packed.data)
        threadpool_limits(1)
    return function(_unpacked[token], *task)


class Workers:
    """Every process keeps to one BLAS thread, so that sums are taken in one order everywhere."""

    def __init__(self, jobs: int | None = None, backend: str = "local", address: str | None = None) -> None:
        self.backend, self.address = checks.choice("backend", backend, BACKENDS), address
        if address is not None and backend != "ray":
            raise InputError("address names a Ray cluster: give backend as ray too")
        self.asked = os.cpu_count() if jobs == -1 else None if jobs is None else checks.whole("jobs", jobs, high=4096)
        self.jobs = self.asked or 1
        self._shared: tuple[object, str, Any] | None = None
        self._cleanup = contextlib.ExitStack()

    def __enter__(self) -> Workers:
        if self.backend == "ray":
            self._connect()
        self._cleanup.enter_context(threadpool_limits(1))
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._shared = None
        self._cleanup.close()

    def _connect(self) -> None:
        if self.address not in (None, "auto"):
            _check_reachable(str(self.address))
        os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
        if self.address is None:  # Without this, Ray swaps 127.0.0.1 for an address that others can reach.
            os.environ.setdefault("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")
        try:
            import ray
        except ImportError:
            raise missing_extra("the Ray backend", "ray") from None
        if not ray.is_initialized():
            local = {"num_cpus": self.asked, "include_dashboard": False, "_node_ip_address": "127.0.0.1"}
            try:
                with contextlib.redirect_stdout(sys.stderr):
                    ray.init(
                        self.address or "local",
                        log_to_driver=False,
                        logging_level="ERROR",
                        **({} if self.address else local),
                    )
            except (ConnectionError, RuntimeError, ValueError) as error:
                raise InputError(f"cannot use Ray at {self.address or 'this machine'}: {error}") from None
            self._cleanup.callback(ray.shutdown)
        self.jobs = self.asked or max(1, int(ray.cluster_resources().get("CPU", 1)))

    def _ship(self, shared: object) -> tuple[str, Any]:
        if self._shared is None or self._shared[0] is not shared:
            import cloudpickle

            try:
                packed: Any = np.frombuffer(cloudpickle.dumps(shared), np.uint8)
            except Exception as error:
                raise InputError(f"an agent or the problem cannot be sent to a worker ({error}): use one job") from None
            if self.backend == "ray":
                packed = sys.modules["ray"].put(packed)
            else:
                checks.room_for(f"a copy of the instance for each of {self.jobs} jobs", 1, 3 * self.jobs * packed.size)
            self._shared = (shared, uuid.uuid4().hex, packed)
        return self._shared[1:]

    def map(self, function: Callable[..., T], shared: object, tasks: Sequence[tuple[Any, ...]]) -> Iterator[T]:
        """`function(shared, *task)` for each task."""
        if self.backend == "ray":
            yield from self._on_ray(function, *self._ship(shared), tasks)
        elif self.jobs == 1:
            yield from (function(shared, *task) for task in tasks)
        else:
            from joblib import Parallel, delayed

            token, packed = self._ship(shared)
            calls = (delayed(_run)(function, token, packed, task) for task in tasks)
            yield from Parallel(self.jobs, return_as="generator", batch_size=1)(calls)

    def _on_ray(
        self, function: Callable[..., T], token: str, packed: Any, tasks: Sequence[tuple[Any, ...]]
    ) -> Iterator[T]:
        import ray

        remote = ray.remote(max_retries=5)(_run)  # A lost worker's task is run again.
        pending, submitted = list[Any](), 0
        try:
            for _ in tasks:
                while submitted < len(tasks) and len(pending) < 2 * self.jobs:
                    pending.append(remote.remote(function, token, packed, tasks[submitted]))
                    submitted += 1
                try:
                    result = ray.get(pending[0])
                except InputError as error:
                    raise InputError(str(getattr(error, "cause", error))) from None
                del pending[0]
                yield result
        finally:
            for reference in pending if ray.is_initialized() else ():
                ray.cancel(reference, force=True)


def _check_reachable(address: str) -> None:
    """Ray itself would retry for minutes."""
    host, _, port = address.removeprefix("ray://").rpartition(":")
    if not (host and port.isdecimal() and int(port) < 2**16):
        raise InputError(f"address is {address!r}: give HOST:PORT, ray://HOST:PORT or auto")
    try:
        socket.create_connection((host.strip("[]"), int(port)), timeout=3).close()
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"cannot reach Ray at {address} ({error}): start it with ray start --head, or correct it"
        ) from None
