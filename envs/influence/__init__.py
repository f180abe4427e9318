"""Influence: seed the nodes of a network, at one level or several."""

from . import features as features  # Importing it registers them.
