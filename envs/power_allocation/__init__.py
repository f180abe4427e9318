"""Power allocation: raise stations' power to cover users."""

from . import features as features  # Importing it registers them.
