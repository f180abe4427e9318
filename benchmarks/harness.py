"""Time two things side by side."""

import atexit
import functools
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("SUBMODGYM_DATA", ROOT.parent / "shared" / "data"))
RELEASE = "1c9c2ca"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode, as its peers do.


class Row(NamedTuple):
    work: str
    ours: str
    against: str = ""
    ratio: str = ""
    goal: str = ""
    mebibytes: float | None = None  # Where the work ran in a process of its own.


def seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def race(*contenders, repeats=5):
    """Each one's median seconds, after a warm-up, taking turns so that drift hits all alike."""
    for work in contenders:
        work()
    rounds = [[seconds(work) for work in contenders] for _ in range(repeats)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def span(time):
    unit, scale = ("s", 1) if time >= 1 else ("ms", 1e3) if time >= 1e-3 else ("µs", 1e6)
    return f"{time * scale:,.0f} {unit}" if time * scale >= 100 else f"{time * scale:.3g} {unit}"


def versus(work, ours, peer, theirs, goal=None, note=""):
    ratio = theirs / ours
    shown = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"
    verdict = "" if goal is None else f"{goal:g}" + ", missed" * bool(ratio < goal)
    return Row(work, span(ours) + note, f"{peer}: {span(theirs)}", shown, verdict)


def command(*words):
    """Run submodgym in a new process. Returns its seconds and its peak memory in MiB."""
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "submodgym", *map(str, words)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"submodgym {' '.join(map(str, words))} failed")
    return time.perf_counter() - started, usage.ru_maxrss / 1024


@functools.cache
def _released():
    """A folder that holds the last release, from the history of this clone."""
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    subprocess.run(["git", "archive", "--prefix=release/", "-o", folder / "release.tar", RELEASE], cwd=ROOT, check=True)
    install = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", folder, folder / "release.tar"]
    subprocess.run(install, check=True, capture_output=True)
    return str(folder)


def python(code, released=False, **variables):
    """Run it in a new process on one core, and return what it prints."""
    variables = {**os.environ, "OMP_NUM_THREADS": "1", **variables, **({"PYTHONPATH": _released()} if released else {})}
    with tempfile.TemporaryDirectory() as folder:
        return subprocess.check_output([sys.executable, "-c", code], env=variables, cwd=folder, text=True)
