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

_CHECKSUM_BYTES = hashlib.sha256().digest_size


@functools.cache
def _folder() -> Path:
    """Return the cache's folder, named for a hash of all the source that kernels draw on, and of the versions."""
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
    """Say that kernels are being compiled: once, and only where a person is watching."""
    is_watched = os.isatty(2) or "ipykernel" in sys.modules
    if is_watched and multiprocessing.parent_process() is None:
        print("submodgym: compiling what this run needs. Later runs start sooner.", file=sys.stderr, flush=True)


class KernelCache:
    """The cache of one kernel, as Numba's dispatcher calls it. Each signature is one file, led by its checksum."""

    def __init__(self, function: Callable[..., Any], flags: dict[str, object]) -> None:
        self.cache_path = _folder()
        self._flags = sorted(flags)
        self._name = function.__qualname__
        self._source = _source_digest(function.__code__.co_filename)

    def _file(self, signature: Any, codegen: Any) -> Path:
        key = repr((self._source, self._flags, signature, codegen.magic_tuple()))
        return self.cache_path / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the kernel as compiled for `signature`, or None if it must be compiled."""
        compiled = self._load(signature, context)
        if compiled is None:
            _announce()
        return compiled

    def _load(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)  # Loading needs no more. A whole `refresh` imports SciPy, and takes half a second.
        try:
            content = self._file(signature, context.codegen()).read_bytes()
        except OSError:
            return None
        pickled = content[_CHECKSUM_BYTES:]
        if hashlib.sha256(pickled).digest() != content[:_CHECKSUM_BYTES]:
            return None
        saved_signature, payload = pickle.loads(pickled)
        return CompileResult._rebuild(context, *payload) if saved_signature == signature else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store a compiled kernel. It is written under another name first, so no reader meets half a file."""
        if compiled.library.has_dynamic_globals:  # Its code holds addresses of this process.
            return
        content = dumps((signature, compiled._reduce()))
        file = self._file(signature, compiled.codegen)
        partial = file.with_name(f"{uuid.uuid4().hex}.partial")
        with contextlib.suppress(OSError):
            try:
                file.parent.mkdir(parents=True, exist_ok=True)
                partial.write_bytes(hashlib.sha256(content).digest() + content)
                os.replace(partial, file)
            finally:
                partial.unlink(missing_ok=True)

    def flush(self) -> None:
        """Do nothing, since nothing in the folder can be stale."""
