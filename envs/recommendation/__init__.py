"""Recommendation: show items that cover a reader's topics."""

# Importing these registers their functions.
from . import belief as belief
from . import features as features
