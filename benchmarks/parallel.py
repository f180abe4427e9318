"""More processes, and the cost of starting one."""

import os
import statistics
import tempfile
from functools import partial

from harness import Row, command, race, seconds, span, versus
from joblib.externals.loky import get_reusable_executor

import submodgym
from submodgym.evaluation import comparison
from submodgym.evaluation.workers import Workers

LONG = ("compare", "BudgetAllocation", "--agents", "sensitive-greedy", "learned", "--episodes", 3000)


def jobs():
    command(*LONG[:-1], 20, "--jobs", 2)
    one, two = (command(*LONG, "--jobs", count)[0] for count in (1, 2))
    yield versus("A long `compare --jobs 2`, start-up included", two, "`--jobs 1`", one, 1.7)

    episodes = 600
    job, _ = comparison.prepare("BudgetAllocation", ["sensitive-greedy"], episodes, 0, {})
    with Workers(1) as workers:
        (alone,) = race(partial(comparison.play_all, job, episodes, workers), repeats=3)
    for backend in ("local", "ray"):
        workers = Workers(2, backend)
        start = seconds(lambda workers=workers: comparison.play_all(job, 8, workers.__enter__()))
        (time,) = race(partial(comparison.play_all, job, episodes, workers), repeats=3)
        workers.__exit__(None, None, None)
        work = f"An episode of `sensitive-greedy`, 2 {backend} workers"
        yield Row(
            work,
            f"{span(time / episodes)}, after {span(start)} to start",
            f"one process: {span(alone / episodes)}",
            f"{alone / time:.2f}",
        )

    get_reusable_executor().shutdown()  # Or this process would wait for its idle workers.


def start_up():
    submodgym.compare("BudgetAllocation", episodes=2)
    for words in (("--help",), ("compare", "BudgetAllocation")):
        times, peaks = zip(*(command(*words) for _ in range(3)), strict=True)
        yield Row(f"`submodgym {' '.join(words)}`, warm", span(statistics.median(times)), mebibytes=max(peaks))
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder
        time, peak = command("compare", "BudgetAllocation")
        yield Row("The same on its first run, compiling", span(time), mebibytes=peak)
