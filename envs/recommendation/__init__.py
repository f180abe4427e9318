"""Recommendation: show items that cover a reader's topics."""

from . import features as features  # Importing it registers them.
