"""Facility location: open sites so that places are near one.

Read the files in this order. The other applications' folders follow the same pattern.

- `problem.py`: the instance, and the state of an episode.
- `env.py`: the Gymnasium environment, whose docstring is its page in the manual.
- `reader.py` and `generator.py`: an instance from the user's options, or a random one.
- `features.py`: what learners and maps see.

The rest, from `shortlist.py` on, serves only the rule `lookahead` and the networks, under links or travel.
"""

from . import features as features  # Importing it registers them.
