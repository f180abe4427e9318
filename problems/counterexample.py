"""Evidence that a problem breaks a premise of the guarantees and bounds."""

from dataclasses import dataclass
from typing import Any

REPEATABLE = "repeatable"  # The premise that an outcome always earns the same. Even the exact optimum needs it.


@dataclass(frozen=True)
class Counterexample:
    """Evidence that a premise fails, as `check_premises` and `check_k_submodular` return it.

    Parameters
    ----------
    premise : str
        What fails, such as "adaptive submodular".
    earlier, later : list or None
        The two points that are compared: histories of (label, words seen), or levels by element.
    purchase : object
        The purchase whose gain shows the fault: a label, an element, or an element with a type.
    before, after : float
        Its gain at `earlier`, and at `later`.
    text : str
        The same in words.

    Examples
    --------
    >>> import submodgym
    >>> found = submodgym.check_k_submodular(lambda x: x.sum() ** 2, n_elements=2, n_types=1)
    >>> print(found)
    not orthant submodular: element 0 as type 1 gains 1 at [0, 0], but 3 at [0, 1]
    """

    premise: str
    earlier: Any
    later: Any
    purchase: Any
    before: float
    after: float
    text: str

    def __str__(self) -> str:
        return f"not {self.premise}: {self.text}"
