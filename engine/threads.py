"""Work that is split among threads. No part bears on another, so the results are the same for any number of them."""

import contextlib
import contextvars
import functools
import itertools
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

from .. import checks
from ..errors import InputError

T = TypeVar("T")
Thing = TypeVar("Thing")
_THREADS = contextvars.ContextVar("threads", default=1)
MOST_JOBS = 4096
PARTS = 32  # For each thread: some parts take longer than others, and Ctrl-C is heeded only between them.


def usable_cores() -> int:
    """Return the number of cores that the process's affinity and its container allow."""
    from joblib import cpu_count

    return int(cpu_count())


def checked_jobs(jobs: int) -> int:
    """Return the number of workers that the option `jobs` asks for. -1 means one for each core."""
    try:
        return checks.whole("jobs", usable_cores() if jobs == -1 else jobs, high=MOST_JOBS)
    except InputError as error:
        raise InputError(f"{error}, or -1 for every core") from None


@contextlib.contextmanager
def using_threads(count: int) -> Iterator[None]:
    """Let `in_parts` use `count` threads within this block."""
    token = _THREADS.set(count)
    try:
        yield
    finally:
        _THREADS.reset(token)


def _spans(count: int, n_parts: int) -> Iterator[tuple[int, int]]:
    """Split `range(count)` into nearly equal spans, each as its first index and its end."""
    return itertools.pairwise(count * part // n_parts for part in range(n_parts + 1))


def in_parts(work: Callable[[int, int], T], count: int, least: int) -> list[T]:
    """Split `range(count)` into spans of at least `least`, and return `work(first, end)` for each, in order.

    `work` should release the GIL.
    """
    threads = _THREADS.get()
    n_parts = max(1, min(threads * PARTS, count // least))
    spans = _spans(count, n_parts)
    if threads == 1 or count < 2 * least:
        return list(itertools.starmap(work, spans))
    executor = ThreadPoolExecutor(threads)
    try:
        return list(executor.map(lambda span: work(*span), spans))
    finally:
        executor.shutdown(cancel_futures=True)


def interruptible(call: Callable[[], T], cancel: Callable[[], None] = lambda: None) -> T:
    """Return the result of a library's long call, which must release the GIL, but let Ctrl-C end the wait.

    `cancel` then asks the call to stop. One that has not stopped within a second runs out on its own.
    """
    result = Future[T]()

    def run() -> None:
        try:
            result.set_result(call())
        except Exception as error:
            result.set_exception(error)

    try:
        threading.Thread(target=run, daemon=True).start()
        while not wait([result], timeout=0.2).done:  # On Windows, a wait without a limit is deaf to Ctrl-C.
            pass
    except KeyboardInterrupt:
        cancel()
        wait([result], timeout=1)
        raise
    return result.result()


def in_threads(work: Callable[[Thing], T], things: Sequence[Thing], threads: int) -> list[T]:
    """Return `work(thing)` for each thing, in order. `work` should release the GIL."""
    if threads == 1:
        return list(map(work, things))

    def work_on(span: tuple[int, int]) -> list[T]:
        first, last = span
        return [work(thing) for thing in things[first:last]]

    parts = _executor(threads, os.getpid()).map(work_on, _spans(len(things), threads))
    return list(itertools.chain.from_iterable(parts))


@functools.cache
def _executor(threads: int, process: int) -> ThreadPoolExecutor:
    """Return threads that are kept between calls. A fork leaves them behind, so each process has its own."""
    return ThreadPoolExecutor(threads)
