"""Whatever is wrong with the cache costs a compilation, and nothing else."""

import pytest
from helpers import python

from submodgym.engine.streams import derive

CODE = "from submodgym.engine.streams import derive; print(derive(1, 2), sum(derive.stats.cache_hits.values()))"
COMPILED, CACHED = (f"{derive(1, 2)} {hits}\n" for hits in (0, 1))


def run(folder, first="pass"):
    return python(f"{first}; {CODE}", XDG_CACHE_HOME=str(folder), NUMBA_CACHE_DIR="")


def files(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda content: content[:-100] + bytes(100)], ids=["empty", "zeroed"]
)
def test_a_damaged_cache_is_written_anew(tmp_path, damage):
    assert run(tmp_path) == COMPILED and files(tmp_path)
    for path in files(tmp_path):
        path.write_bytes(damage(path.read_bytes()))
    assert [run(tmp_path), run(tmp_path)] == [COMPILED, CACHED]


def test_an_unwritable_cache_is_not_replaced_by_one_that_can_go_stale(tmp_path):
    (tmp_path / "file").touch()
    assert [run(tmp_path / "file"), run(tmp_path / "file")] == [COMPILED, COMPILED]


def test_a_full_disk_leaves_nothing_behind(tmp_path):
    assert run(tmp_path, "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))") == COMPILED
    assert not files(tmp_path)
