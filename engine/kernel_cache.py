"""Compiled kernels on disk. Whatever goes wrong there costs a compilation, and nothing else.

Numba's own cache watches only the file that a kernel is in, falls back to the package's folder, and raises on an
empty file or a full disk.
"""

import contextlib
import functools
import hashlib
import multiprocessing
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

_CHECKSUM = hashlib.sha256().digest_size


@functools.cache
def _folder() -> Path:
    """Named for all that kernels draw on."""
    folders = [Path(__file__).parent.with_name(name) for name in ("engine", "problems", "envs")]
    sources = b"".join(file.read_bytes() for folder in folders for file in sorted(folder.rglob("*.py")))
    digest = hashlib.sha256(sources + f"{numba.__version__} {sys.version}".encode()).hexdigest()[:16]
    home = numba.config.CACHE_DIR or platformdirs.user_cache_dir()
    return Path(home, "submodgym", digest)


@functools.cache
def _source_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


@functools.cache
def _announce() -> None:
    """Once, and only where a person is watching."""
    if (os.isatty(2) or "ipykernel" in sys.modules) and multiprocessing.parent_process() is None:
        print("submodgym: compiling what this run needs. Later runs start sooner.", file=sys.stderr, flush=True)


class KernelCache:
    """What a Numba dispatcher asks of its cache. Each compiled signature is one file, led by its checksum."""

    def __init__(self, function: Callable[..., Any], flags: dict[str, object]) -> None:
        self.cache_path, self._flags = _folder(), sorted(flags)
        self._name, self._source = function.__qualname__, _source_digest(function.__code__.co_filename)

    def _file(self, signature: Any, codegen: Any) -> Path:
        key = repr((self._source, self._flags, signature, codegen.magic_tuple()))
        return self.cache_path / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (compiled := self._load(signature, context)) is None:
            _announce()
        return compiled

    def _load(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)  # Loading needs no more. A whole `refresh` imports SciPy, and takes half a second.
        try:
            content = self._file(signature, context.codegen()).read_bytes()
        except OSError:
            return None
        if hashlib.sha256(content[_CHECKSUM:]).digest() != content[:_CHECKSUM]:
            return None
        saved, payload = pickle.loads(content[_CHECKSUM:])
        return CompileResult._rebuild(context, *payload) if saved == signature else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # Its code holds addresses of this process.
            return
        content, file = dumps((signature, compiled._reduce())), self._file(signature, compiled.codegen)
        partial = file.with_name(f"{uuid.uuid4().hex}.partial")
        with contextlib.suppress(OSError):
            try:
                file.parent.mkdir(parents=True, exist_ok=True)
                partial.write_bytes(hashlib.sha256(content).digest() + content)
                os.replace(partial, file)
            finally:
                partial.unlink(missing_ok=True)

    def flush(self) -> None:
        """Nothing in the folder can be stale."""
