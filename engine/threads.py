"""How many threads may draw samples. Each sample has its own world, so the results are the same for any number."""

import contextlib
import contextvars
import itertools
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
_THREADS = contextvars.ContextVar("threads", default=1)
PARTS = 8  # For each thread, since some parts take longer than others.


@contextlib.contextmanager
def using_threads(count: int) -> Iterator[None]:
    token = _THREADS.set(count)
    try:
        yield
    finally:
        _THREADS.reset(token)


def in_parts(work: Callable[[int, int], T], count: int, least: int) -> list[T]:
    """`work(first, last)` on spans of at least `least` that make up `count`, in order. It should release the GIL."""
    threads = _THREADS.get()
    n_parts = min(threads * PARTS, count // least)
    if threads == 1 or n_parts < 2:
        return [work(0, count)]
    pool = ThreadPoolExecutor(threads)
    try:
        spans = itertools.pairwise(count * part // n_parts for part in range(n_parts + 1))
        return list(pool.map(lambda span: work(*span), spans))
    finally:
        pool.shutdown(cancel_futures=True)
