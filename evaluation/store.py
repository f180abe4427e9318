"""Keep the finished parts of a long run in a folder, so that it can resume."""

import contextlib
import functools
import hashlib
import inspect
import json
import os
from pathlib import Path
from typing import Any

from ..agents.base import Agent
from ..agents.sb3_agent import SB3Agent
from ..errors import InputError
from ..files.outputs import PathLike, check_output, write_atomically
from ..version import __version__

FORMAT = 1


def is_known_whole(given: Any, agent: Agent) -> bool:
    """Whether an agent's fingerprint covers all that it runs. A user's code may import anything, so it never does."""
    if isinstance(agent, SB3Agent) and isinstance(given, (str, os.PathLike)):
        parts = {type(part).__module__.partition(".")[0] for part in agent.model.policy.modules()}
        return parts <= {"torch", "stable_baselines3", "sb3_contrib", "submodgym"}
    return agent._is_built_in()


def _defined_by(thing: Any) -> list[Any]:
    """Return the functions and classes whose source decides what an object does."""
    if isinstance(thing, functools.partial):
        return [code for part in (thing.func, *thing.args, *thing.keywords.values()) for code in _defined_by(part)]
    if inspect.ismethod(thing):
        return [thing.__func__, *_defined_by(thing.__self__)]
    if inspect.isroutine(thing):
        return [thing, inspect.unwrap(thing)]
    return list(thing.__mro__ if inspect.isclass(thing) else type(thing).__mro__)


def fingerprint(*things: Any) -> str | None:
    """Return a hash of objects as they are now, and of the files that define them, or None if they do not pickle."""
    import cloudpickle

    digest = hashlib.sha256()
    for thing in things:
        try:
            digest.update(cloudpickle.dumps(thing))
        except Exception:  # Pickling a user's object can raise anything.
            return None
        # A function or class that can be imported is pickled by its name alone.
        for code in _defined_by(thing):
            with contextlib.suppress(TypeError, OSError):
                digest.update(Path(inspect.getfile(code)).read_bytes())
        if isinstance(thing, (str, os.PathLike)):  # An agent's name may hold a model's path among its options.
            for part in str(thing).replace("=", ":").replace(",", ":").split(":"):
                with contextlib.suppress(OSError, ValueError):
                    digest.update(Path(part).expanduser().read_bytes())
    return digest.hexdigest()


def _checksum(entry: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(entry).encode()).hexdigest()


def save_entry(path: Path, entry: dict[str, Any]) -> None:
    """Write `entry` as JSON, with its checksum as one more key."""
    write_atomically(path, json.dumps({**entry, "checksum": _checksum(entry)}))


def load_entry(path: Path) -> dict[str, Any] | None:
    """What `save_entry` wrote, or None if it is missing or damaged, so that it is run again."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        entry = dict(json.loads(path.read_text()))
        if entry.pop("checksum") == _checksum(entry):
            return entry
    return None


class Store:
    """A folder with a file for each finished cell. Without a folder, nothing is kept."""

    def __init__(self, folder: PathLike | None) -> None:
        self.folder = None if folder is None else Path(folder).expanduser()
        if self.folder:
            try:
                self.folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise InputError(f"cannot write in {folder}: {error.strerror}. Give a writable folder as out") from None
            check_output(self.folder / "any")

    def path(self, *identity: Any) -> Path | None:
        """Return the file of the cell that `identity` describes, or None if it cannot be kept."""
        if self.folder is None or any(part is None for part in identity):
            return None
        text = json.dumps([__version__, identity], default=lambda array: array.tolist())
        return self.folder / f"{hashlib.sha256(text.encode()).hexdigest()[:20]}.json"

    @staticmethod
    def load(path: Path | None) -> Any:
        """Return a stored cell, or None if it is missing or damaged, so that it is run again."""
        entry = load_entry(path) if path else None
        return entry["cell"] if entry and entry["format"] == FORMAT else None

    @staticmethod
    def save(path: Path | None, cell: Any) -> None:
        """Write a cell, if it has a file."""
        if path:
            save_entry(path, {"format": FORMAT, "cell": cell})
