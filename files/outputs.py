"""Write files so that an interruption never leaves half of one."""

import contextlib
import errno
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..errors import InputError
from .inputs import named_files

PathLike = str | os.PathLike[str]


@contextlib.contextmanager
def _partial_beside(target: Path) -> Iterator[Path]:
    """Yield a new, empty file in the folder of `target`, and remove it afterwards.

    `tempfile` would make it private, and on Windows retry for ever where it cannot write.
    """
    partial = target.resolve().with_name(f".submodgym-{uuid.uuid4().hex}.partial")
    partial.touch(exist_ok=False)
    try:
        yield partial
    finally:
        partial.unlink(missing_ok=True)


@contextlib.contextmanager
def writing(path: PathLike, fix: str = "Make room, or give another path") -> Iterator[None]:
    """Turn the system's refusal into a message."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. {fix}") from None


def check_output(path: PathLike) -> Path:
    """Refuse a path that cannot be written, before any work is spent on it."""
    target = Path(path).expanduser()
    with writing(path, "Give a path in a writable folder"):
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a folder. Give a file's name")
        if target.is_file() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, "the file is read-only")
        if not target.exists() or target.is_file():
            with _partial_beside(target):
                pass
    return target


def _is_same_file(one: Path, other: Path) -> bool:
    """Two names may lead to one file, by a link or where case does not count."""
    return one == other or (one.exists() and other.exists() and one.samefile(other))


def check_outputs(outputs: Iterable[PathLike | None], inputs: object) -> None:
    """Refuse an output that cannot be written, or that would replace another, or a file that `inputs` names."""
    taken = named_files(inputs)
    for path in filter(None, outputs):
        target = check_output(path).resolve()
        if any(_is_same_file(target, other) for other in taken):
            raise InputError(f"{path} is also an input or another output: give each output a name of its own")
        taken.append(target)


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Write to a new file, and then move it into place, so that `path` is always whole."""
    target = check_output(path)
    data = content.encode(errors="replace") if isinstance(content, str) else content
    with writing(path):
        if target.exists() and not target.is_file():  # A pipe or a device must not be replaced.
            target.write_bytes(data)
            return
        with _partial_beside(target) as partial:
            if target.exists():
                with contextlib.suppress(PermissionError):  # Some file systems keep no permissions.
                    shutil.copymode(target, partial)
            partial.write_bytes(data)
            partial.replace(target.resolve())
