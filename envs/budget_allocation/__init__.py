"""Budget allocation: buy slots of media to win customers."""

from . import features as features  # Importing it registers them.
