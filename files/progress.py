"""Progress and remarks, on standard error."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from ..errors import printable


def say(*lines: str) -> None:
    """Print lines to standard error, with any control characters made harmless."""
    for line in lines:
        print(printable(line), file=sys.stderr)


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """Show a bar, and yield its `update(label, done, total)`. In a pipe, nothing is shown."""
    if not sys.stderr.isatty():
        yield lambda label, done, total: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=None)
        yield lambda label, done, total: bar.update(task, description=printable(label), completed=done, total=total)
