"""Play a benchmark's cells, and keep them so that none is played twice.

An agent's cell is kept once it is whole. A task's own cells are kept as they grow, and episode i is the same in every
run, so a run of any length reuses their first episodes.
"""

import functools
import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ...engine.progress import Progress
from ..episodes import Job
from ..store import Store
from ..workers import Workers
from . import cells
from .cells import BASELINE, BOUND, Cell, Key

REPLAYED = 2  # Episodes that must come out as stored, before a stored cell is trusted.
BOUNDS_AT_ONCE = 5  # A bound can take a second, so progress is shown and kept after so many.
STAMP = "stamp"  # The key under which a task's own cell records what it was last checked with.


@functools.cache
def _source_digest() -> str:
    """Return a hash of the source that draws, plays and bounds a task's episodes."""
    root = Path(__file__).parents[2]
    digest = hashlib.sha256()
    for folder in ("engine", "problems", "envs", "policies", "agents", "evaluation"):
        for file in sorted((root / folder).rglob("*.py")):
            digest.update(file.read_bytes())
    return digest.hexdigest()


class Keeper:
    """The cells of one run. `counts` has each task's episodes, and `paths` each cell's file, if it has one."""

    def __init__(
        self, planned: dict[Key, Job], counts: dict[str, int], paths: dict[Key, Path | None], workers: Workers
    ) -> None:
        self.planned = planned
        self.counts = counts
        self.paths = paths
        self.workers = workers
        self.cells: dict[Key, Cell] = {}

        # A planner's or a bound's replay takes seconds. It is spared while the source is the same, and the data too,
        # which the baseline's quick episodes tell.
        baselines = [(task, BASELINE) for task in counts if paths[task, BASELINE]]
        replays = workers.map(cells.play, planned, [(key, 0, REPLAYED) for key in baselines])
        self.stamps: dict[str, list[Any]] = {}
        for (task, _), replay in zip(baselines, replays, strict=True):
            self.stamps[task] = [_source_digest(), *replay["values"]]

    def load(self, keys: Iterable[Key]) -> None:
        """Take those of these cells that are stored, and whose first episodes would come out the same today."""
        doubted = {}
        for task, place in keys:
            cell = Store.load(self.paths[task, place])
            if not cell:
                continue
            if cell.pop(STAMP, None) == self.stamps.get(task) and place < 0:
                self.cells[task, place] = cell
            else:
                doubted[task, place] = cell

        parts = [(key, 0, min(REPLAYED, len(cell["values"]))) for key, cell in doubted.items()]
        replays = self.workers.map(cells.play, self.planned, parts)
        for (key, cell), replay in zip(doubted.items(), replays, strict=True):
            if replay["values"] == cell["values"][:REPLAYED]:
                self.cells[key] = cell
                self._save(key)

    def finish(self, progress: Progress) -> dict[Key, Cell]:
        """Play the episodes that are missing, and return every cell with its task's number of them."""
        parts = [(key, *span) for key in self.planned for span in self._missing(key)]
        played = self.workers.map(cells.play, self.planned, parts)
        for number, ((key, _, last), part) in enumerate(zip(parts, played, strict=True)):
            task, place = key
            cell = self.cells.setdefault(key, {name: [] for name in part})
            for name, entries in part.items():
                cell[name] += entries
            if place < 0 or last == self.counts[task]:
                self._save(key)
            progress(f"{task}'s bounds" if place == BOUND else task, number + 1, len(parts))
        return {key: self._as_asked(key) for key in self.planned}

    def _missing(self, key: Key) -> list[tuple[int, int]]:
        """Return the spans of episodes that a cell lacks."""
        task, place = key
        first = len(self.cells[key]["values"]) if key in self.cells else 0
        return self.workers.spans(first, self.counts[task], BOUNDS_AT_ONCE if place == BOUND else None)

    def _save(self, key: Key) -> None:
        task, place = key
        stamp = {STAMP: self.stamps.get(task)} if place < 0 else {}
        Store.save(self.paths[key], self.cells[key] | stamp)

    def _as_asked(self, key: Key) -> Cell:
        """Return a cell without the further episodes that a longer run kept."""
        task, place = key
        if place >= 0:
            return self.cells[key]
        return {name: entries[: self.counts[task]] for name, entries in self.cells[key].items()}
