"""Max-k-cut: give each node a type, so that edges join different types."""

from . import features as features  # Importing it registers them.
