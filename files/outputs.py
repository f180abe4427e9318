"""Write files so that an interruption never leaves half of one."""

import os
import tempfile
from pathlib import Path

from ..errors import InputError

PathLike = str | os.PathLike[str]


def check_output(path: PathLike) -> Path:
    """Refuse a path that cannot be written, before any work is spent on it."""
    target = Path(path).expanduser()
    try:
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a folder. Give a file's name")
        if not target.exists() or target.is_file():
            with tempfile.TemporaryFile(dir=target.resolve().parent):
                pass
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Give a path in a writable folder") from None
    return target


def write_atomically(path: PathLike, content: str | bytes) -> None:
    target, data = (check_output(path), content.encode(errors="replace") if isinstance(content, str) else content)
    partial = target.resolve().with_name(f".submodgym-{os.getpid()}.partial")
    try:
        if target.exists() and not target.is_file():  # A pipe or a device must not be replaced.
            target.write_bytes(data)
            return
        try:
            partial.write_bytes(data)
            partial.replace(target.resolve())
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Make room, or give another path") from None
