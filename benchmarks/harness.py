"""Time two things side by side."""

import os
import re
import signal
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("SUBMODGYM_DATA", ROOT.parent / "shared" / "data"))
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode, as its peers do.


class Row(NamedTuple):
    work: str
    ours: str
    against: str = ""
    ratio: str = ""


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


def versus(work, ours, peer, theirs, note=""):
    ratio = theirs / ours
    return Row(work, span(ours) + note, f"{peer}: {span(theirs)}", f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}")


def command(*words):
    """Run submodgym in a new process. Returns its seconds and its peak memory in MiB."""
    # `ru_maxrss` would start from this process's own peak.
    code = "from submodgym.scripts.main import main; assert main() == 0; print(open('/proc/self/status').read())"
    started = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", code, *map(str, words)], capture_output=True, text=True, check=True)
    return time.perf_counter() - started, int(re.search(r"VmHWM:\s*(\d+)", done.stdout)[1]) / 1024


def python(code, limit=None):
    """Run it in a new process, and return what it prints, or None if it takes over `limit` seconds."""
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        try:
            return process.communicate(timeout=limit)[0]
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            return None
