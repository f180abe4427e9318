"""Evidence that a premise fails."""

from dataclasses import dataclass
from typing import Any

REPEATABLE = "repeatable"  # Without it, not even the exact optimum is.


@dataclass(frozen=True)
class Counterexample:
    """`purchase` gains `before` at `earlier` and `after` at `later`, which breaks `premise`."""

    premise: str
    earlier: Any
    later: Any
    purchase: Any
    before: float
    after: float
    text: str

    def __str__(self) -> str:
        return f"not {self.premise}: {self.text}"
