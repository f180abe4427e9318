"""Facility location: open sites so that places are near one."""

from . import features as features  # Importing it registers them.
