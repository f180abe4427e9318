"""The feature version in which observations are made.

A stored network plays on the columns that it was trained on. So code that changes a column asks `version_read`, and
keeps the old column for the older versions.

A Stable-Baselines3 model that a user saved records no version. Its shortlist's version is told from the number of
columns, so a version that changes a shortlist must also change that number.
"""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar

from ...problems.columns import FEATURE_VERSION

WITH_WAYS = 2  # From this version on, costs under travel include the way to the purchase.
WITH_RULES = 3  # From this version on, an application's own shortlist shows its best short rule.

_VERSION = ContextVar("feature version", default=FEATURE_VERSION)


def version_read() -> int:
    """Return the feature version that is being read. Outside `reading_version`, it is the present one."""
    return _VERSION.get()


@contextlib.contextmanager
def reading_version(version: int) -> Iterator[None]:
    """Observations that are made inside this block have this feature version."""
    token = _VERSION.set(version)
    try:
        yield
    finally:
        _VERSION.reset(token)
