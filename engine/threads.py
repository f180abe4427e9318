"""How many threads may work. No part of the work bears on another, so the results are the same for any number."""

import contextlib
import contextvars
import itertools
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

from .. import checks
from ..errors import InputError

T = TypeVar("T")
_THREADS = contextvars.ContextVar("threads", default=1)
PARTS = 32  # For each thread: some parts take longer than others, and Ctrl-C is heeded only between them.


def usable_cores() -> int:
    """Those that the process's affinity and its container allow."""
    from joblib import cpu_count

    return int(cpu_count())


def checked_jobs(jobs: int) -> int:
    try:
        return checks.whole("jobs", usable_cores() if jobs == -1 else jobs, high=4096)
    except InputError as error:
        raise InputError(f"{error}, or -1 for every core") from None


@contextlib.contextmanager
def using_threads(count: int) -> Iterator[None]:
    token = _THREADS.set(count)
    try:
        yield
    finally:
        _THREADS.reset(token)


def _spans(count: int, n_parts: int) -> Iterator[tuple[int, int]]:
    return itertools.pairwise(count * part // n_parts for part in range(n_parts + 1))


def in_parts(work: Callable[[int, int], T], count: int, least: int) -> list[T]:
    """`work(first, last)` on spans of at least `least` that make up `count`, in order. It should release the GIL."""
    threads = _THREADS.get()
    spans = _spans(count, max(1, min(threads * PARTS, count // least)))
    if threads == 1 or count < 2 * least:
        return list(itertools.starmap(work, spans))
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(lambda span: work(*span), spans))
    finally:
        pool.shutdown(cancel_futures=True)


def interruptible(call: Callable[[], T]) -> T:
    """For a library's long call that releases the GIL: Ctrl-C ends the wait, and the call runs out on its own."""
    result = Future[T]()

    def run() -> None:
        try:
            result.set_result(call())
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    while not wait([result], timeout=0.2).done:  # On Windows, a wait without a limit is deaf to Ctrl-C.
        pass
    return result.result()


class Crew:
    """Threads that each keep to one share of `count` things. They wait between calls, as starting them takes long."""

    def __init__(self, threads: int, count: int) -> None:
        self.shares = [slice(*span) for span in _spans(count, threads)]
        self.share_of = [place for place, share in enumerate(self.shares) for _ in range(share.start, share.stop)]
        self._pools: dict[int, ThreadPoolExecutor] = {}  # By process, since a fork leaves the threads behind.

    def run(self, work: Callable[[slice], object]) -> None:
        """The caller takes the first share. `work` should release the GIL."""
        if len(self.shares) > 1 and os.getpid() not in self._pools:
            self._pools = {os.getpid(): ThreadPoolExecutor(len(self.shares) - 1)}
        others = [self._pools[os.getpid()].submit(work, share) for share in self.shares[1:]]
        try:
            work(self.shares[0])
        finally:
            for other in others:
                other.exception()  # None may still be at work when an error is raised.
        for other in others:
            other.result()

    def close(self) -> None:
        self._pools = {}  # The threads end with their pool.
