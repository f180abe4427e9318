"""Whatever is wrong with the cache costs a compilation, and nothing else."""

import os
import pty
import subprocess
import sys

import pytest
from helpers import python

from submodgym.engine.streams import derive

CODE = "from submodgym.engine.streams import derive; print(derive(1, 2), sum(derive.stats.cache_hits.values()))"
COMPILED, CACHED = (f"{derive(1, 2)} {hits}\n" for hits in (0, 1))


def run(folder, first="pass"):
    return python(f"{first}; {CODE}", XDG_CACHE_HOME=str(folder), NUMBA_CACHE_DIR="")


def files(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


@pytest.mark.slow
@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda content: content[:-100] + bytes(100)], ids=["empty", "zeroed"]
)
def test_a_damaged_cache_is_written_anew(tmp_path, damage):
    assert run(tmp_path) == COMPILED and files(tmp_path)
    for path in files(tmp_path):
        path.write_bytes(damage(path.read_bytes()))
    assert [run(tmp_path), run(tmp_path)] == [COMPILED, CACHED]


@pytest.mark.slow
def test_an_unwritable_cache_is_not_replaced_by_one_that_can_go_stale(tmp_path):
    (tmp_path / "file").touch()
    assert [run(tmp_path / "file"), run(tmp_path / "file")] == [COMPILED, COMPILED]


def test_a_full_disk_leaves_nothing_behind(tmp_path):
    assert run(tmp_path, "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))") == COMPILED
    assert not files(tmp_path)


@pytest.mark.slow
def test_a_terminal_is_told_of_compiling_once_and_only_then(tmp_path):
    def told():
        ours, theirs = pty.openpty()
        code = "from submodgym.engine.streams import derive, uniform; derive(1, 2); uniform(1, 2)"
        subprocess.run([sys.executable, "-c", code], stderr=theirs, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
        os.write(theirs, b".")
        return os.read(ours, 10_000).count(b"compiling")

    assert [told(), told()] == [1, 0]


@pytest.mark.slow
def test_a_cascade_compiles_no_threshold_model(tmp_path):
    step = "import gymnasium as g; e = g.make('submodgym:submodgym/Influence-v0'); e.reset(); e.step(0)"
    run(tmp_path, step)
    names = {path.name.partition("-")[0] for path in files(tmp_path)}
    assert "next_live" in names and not names & {"pick", "walk_back", "_search"}
