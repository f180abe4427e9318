"""The seed and the options of `reset`, for the single and the vector environment."""

import warnings
from typing import Any

import numpy as np

from ..engine.streams import new_key


def seed_of(rng: np.random.Generator) -> int:
    """Return the seed that an unused generator was made from, or else a draw from it. Either way it moves on."""
    state_before = repr(rng.bit_generator.state)
    drawn = new_key(rng)
    entropy = getattr(rng.bit_generator.seed_seq, "entropy", None)
    if isinstance(entropy, int) and state_before == repr(np.random.PCG64(entropy).state):
        return entropy
    return drawn


def warn_of_options(options: dict[str, Any] | None, *known: str) -> None:
    """Warn the caller of `reset` of each option that it ignores."""
    ignored = [repr(name) for name in options or () if name not in known]
    if ignored:
        warnings.warn(
            f"reset ignores {', '.join(ignored)}: give the instance's options to gymnasium.make", stacklevel=3
        )
