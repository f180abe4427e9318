"""Sensor placement: put sensors of several kinds where their readings tell most."""

from . import features as features  # Importing it registers them.
from . import reader as reader  # Importing it registers how a reported reading is understood.
