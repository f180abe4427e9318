"""How many threads may work. No part of the work bears on another, so the results are the same for any number."""

import contextlib
import contextvars
import functools
import itertools
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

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


def in_threads(work: Callable[[Any], T], things: Sequence[Any], threads: int) -> list[T]:
    """`work` on each thing, in order. It should release the GIL."""
    if threads == 1:
        return list(map(work, things))
    parts = _executor(threads, os.getpid()).map(
        lambda span: list(map(work, things[slice(*span)])), _spans(len(things), threads)
    )
    return list(itertools.chain.from_iterable(parts))


@functools.cache
def _executor(threads: int, process: int) -> ThreadPoolExecutor:
    """Threads are kept between calls. A fork leaves them behind, so each process has its own."""
    return ThreadPoolExecutor(threads)
