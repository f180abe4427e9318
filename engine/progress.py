"""How far a long command has come. Searches count their work here, and the command that runs them listens."""

import contextlib
import contextvars
from collections.abc import Callable, Iterator

Progress = Callable[[str, int, int], None]  # What is running, how much is done, and of how much.

TICKS = 1000  # Of each step.


class Steps:
    """The steps of a command, which it tells to `progress`.

    No step knows beforehand how many searches it will take. So it is shown as half done after half of its usual work,
    and then nears its end ever more slowly.
    """

    def __init__(self, progress: Progress | None, count: int) -> None:
        self.progress = progress
        self.count = count
        self.index = -1
        self.name = ""
        self.work = 0.0
        self.usual_work = 1.0

    def begin(self, name: str, usual_work: float = 1.0) -> None:
        """Go on to the next step. `usual_work` is in the unit of `advance`."""
        self.index += 1
        self.name = name
        self.work = 0.0
        self.usual_work = usual_work
        self.add(0.0)

    def add(self, work: float) -> None:
        """Count more work towards the present step."""
        self.work += work
        if self.progress and self.index >= 0:
            share = self.work / (self.work + self.usual_work / 2) if self.work else 0.0
            self.progress(self.name, int(TICKS * (self.index + share)), TICKS * self.count)


_STEPS = contextvars.ContextVar[Steps | None]("steps", default=None)


@contextlib.contextmanager
def in_steps(progress: Progress | None, count: int) -> Iterator[Steps]:
    """Yield the `count` steps of a command. Within this block, `advance` moves the present one on."""
    steps = Steps(progress, count)
    token = _STEPS.set(steps)
    try:
        yield steps
    finally:
        _STEPS.reset(token)


def advance(work: float) -> None:
    """Count work that was just done. A whole search at the usual effort is 1."""
    steps = _STEPS.get()
    if steps is not None:
        steps.add(work)
