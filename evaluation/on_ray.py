"""Connect to Ray, or start one that only this machine can reach, and run calls on it."""

import contextlib
import os
import socket
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ..errors import InputError, missing_extra


def _check_reachable(address: str) -> None:
    """Refuse an address that does not answer. Ray itself would retry for minutes."""
    host, _, port = address.removeprefix("ray://").rpartition(":")
    if not (host and port.isdecimal() and int(port) < 2**16):
        raise InputError(f"address is {address!r}: give HOST:PORT, ray://HOST:PORT or auto")
    try:
        socket.create_connection((host.strip("[]"), int(port)), timeout=3).close()
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot reach Ray at {address} ({error}): start it, or correct the address") from None


def _start_here(ray: Any, cores: int | None, **quiet: Any) -> None:
    """Start a Ray that only this machine can reach, or none."""
    from unittest import mock  # It brings in asyncio, which no other run needs.

    with contextlib.ExitStack() as patches:
        try:
            # Even with the dashboard and statistics off, Ray's API server asks cloud metadata services where it runs.
            patches.enter_context(mock.patch("ray._private.node.Node.start_api_server"))
            # Otherwise Ray swaps 127.0.0.1 for an address that others can reach. This process read the variable
            # when it imported Ray, and those that it starts will read it anew.
            patches.enter_context(mock.patch("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False))
            patches.enter_context(mock.patch.dict(os.environ, RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0"))
        except (AttributeError, ImportError) as error:
            raise InputError(
                f"Ray {ray.__version__} cannot be kept off the network ({error}): "
                "start Ray yourself and give its address, or use jobs without Ray"
            ) from None
        ray.init("local", num_cpus=cores, include_dashboard=False, _node_ip_address="127.0.0.1", **quiet)


@contextlib.contextmanager
def connected(address: str | None, cores: int | None) -> Iterator[int]:
    """Use the running Ray, the one at `address`, or a new local one. Yields its number of cores."""
    if address not in (None, "auto"):
        _check_reachable(str(address))
    os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
    if address is None and "ray" not in sys.modules:
        os.environ.setdefault("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")
    try:
        import ray
    except ImportError:
        raise missing_extra("the Ray backend", "ray") from None
    with contextlib.ExitStack() as cleanup:
        if not ray.is_initialized():
            cleanup.callback(ray.shutdown)
            quiet = {"log_to_driver": False, "logging_level": "ERROR"}
            try:
                with contextlib.redirect_stdout(sys.stderr):
                    if address:
                        ray.init(address, **quiet)
                    else:
                        _start_here(ray, cores, **quiet)
            except InputError:
                raise
            except (ConnectionError, RuntimeError, ValueError) as error:
                raise InputError(f"cannot use Ray at {address or 'this machine'}: {error}") from None
        yield max(1, int(ray.cluster_resources().get("CPU", 1)))


def put(value: object) -> Any:
    """Store a value in Ray once, and return the reference that calls take in its place."""
    import ray

    return ray.put(value)


def in_order(function: Callable[..., Any], calls: Sequence[tuple[Any, ...]], ahead: int) -> Iterator[Any]:
    """Each call's result, with at most `ahead` of them under way. A lost worker's call is made again.

    None is ever cancelled, since Ray can abort this process if a call ends just then. Disconnecting stops them.
    """
    import ray

    remote = ray.remote(max_retries=5)(function)
    pending: list[Any] = []
    submitted = 0
    for _ in calls:
        while submitted < len(calls) and len(pending) < ahead:
            pending.append(remote.remote(*calls[submitted]))
            submitted += 1
        try:
            result = ray.get(pending.pop(0))
        except InputError as error:
            raise InputError(str(getattr(error, "cause", error))) from None
        yield result
