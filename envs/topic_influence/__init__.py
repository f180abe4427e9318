"""Topic influence: seed each of several topics in a network."""

from . import features as features  # Importing it registers them.
