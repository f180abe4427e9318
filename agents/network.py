"""What the candidate network and the graph network share, and how their files are written and read.

A file holds named arrays, and "facts": a JSON record of what the network reads and how it was trained.
"""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
import safetensors
import safetensors.numpy

from ..arrays import Array
from ..envs.observations.hooks import shortlist_kind
from ..envs.observations.shortlists import shortlist_form
from ..envs.observations.versions import reading_version
from ..errors import InputError
from ..files.outputs import PathLike, write_atomically
from ..problems.columns import FEATURE_VERSION
from ..problems.problem import Problem
from ..problems.state import State

LATEST_FORMAT = 2  # 1 is the candidate network's, and 2 the graph network's.
LEGAL = 1  # The column of the candidates matrix that marks legal actions, in every family.
SHARPNESS = 8.0  # Scales the scores, so that small weights can express a near-greedy choice.
MOST_BYTES = 2**28  # A larger file is refused.
MOST_STATES = 16  # The most states in a batch. Larger batches are slower again.
_NEEDED_FACTS = {"family", "feature_version", "n_columns", "n_context"}


def save_tensors(path: PathLike, kind: str, tensors: dict[str, Array], facts: dict[str, Any], format: int) -> None:
    """Write arrays and facts as a safetensors file. `kind` is "model" or "checkpoint"."""
    metadata = {"submodgym": kind, "format": str(format), "facts": json.dumps(facts)}
    arrays = {name: np.ascontiguousarray(array) for name, array in tensors.items()}
    write_atomically(path, safetensors.numpy.save(arrays, metadata))


def load_tensors(path: PathLike, kind: str) -> tuple[dict[str, Array], dict[str, Any], int]:
    """Read the arrays, the facts and the format that `save_tensors` wrote. Reading a safetensors file runs no code."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise InputError(f"cannot read {path}: there is no such file. Give one that submodgym train wrote")
    foreign = InputError(f"{path} is cut off, or is not a submodgym {kind}: give one that submodgym train wrote")
    try:
        with safetensors.safe_open(file, "numpy") as content:
            metadata = content.metadata() or {}
            if metadata.get("submodgym") != kind or file.stat().st_size > MOST_BYTES:
                raise foreign
            format = int(metadata["format"])
            if format > LATEST_FORMAT:
                raise InputError(f"{path} has format {metadata['format']}, from a later submodgym: upgrade to read it")
            names = content.keys()
            arrays = {name: content.get_tensor(name) for name in names}
            return arrays, dict(json.loads(metadata["facts"])), format
    except InputError:
        raise
    except (safetensors.SafetensorError, OSError, KeyError, ValueError, TypeError, RecursionError):
        raise foreign from None


@dataclass(frozen=True)
class Network(ABC):
    """A trained network of either kind."""

    weights: dict[str, Array]
    facts: dict[str, Any]  # The family, the feature version, and what it was trained on.
    format: ClassVar[int]

    @staticmethod
    @abstractmethod
    def shapes(weights: dict[str, Array], facts: dict[str, Any]) -> dict[str, tuple[int, ...]]:
        """Return the shape that each of the weights should have."""

    @abstractmethod
    def score_states(self, states: Sequence[State], allowed: Sequence[Array]) -> Sequence[Array]:
        """Score the actions of each state, in an array of shape (actions,). The best allowed one is the choice."""

    @abstractmethod
    def batch_size(self, problem: Problem) -> int:
        """Return how many states it pays to score at once."""

    @abstractmethod
    def work(self, problem: Problem) -> float:
        """Estimate the work of one decision. The unit is one row of the candidate network."""

    def objection(self, problem: Problem) -> str | None:
        """Say why the network cannot read this instance, or return None if it can."""
        facts = self.facts
        family = problem.family
        if facts["family"] != family.name:
            return (
                f"it was trained on the {facts['family']} family, and this is the {family.name} family: train one here"
            )
        version = facts["feature_version"]
        unreadable = f"it reads feature version {version}, and this is version {family.feature_version}: train it again"
        if version not in range(1, family.feature_version + 1):
            return unreadable
        widths = (len(family.columns), len(family.context))
        if kind := facts.get("shortlist"):
            with reading_version(version):
                if kind != shortlist_kind(problem):
                    return f"it reads the columns for {kind}, which this instance lacks: train one here"
                form = shortlist_form(problem)
            widths = (len(form.columns), len(form.context))
        return None if widths == (facts["n_columns"], facts["n_context"]) else unreadable

    @property
    def feature_version(self) -> int:
        """The version of the columns that it reads. A network that was never saved reads the present ones."""
        return int(self.facts.get("feature_version", FEATURE_VERSION))

    @cached_property
    def digest(self) -> bytes:
        """A hash of the weights, under which an instance remembers this network's plan."""
        return hashlib.sha256(b"".join(array.tobytes() for array in self.weights.values())).digest()

    def save(self, path: PathLike) -> None:
        """Write the network as a model file."""
        save_tensors(path, "model", self.weights, self.facts, self.format)

    @classmethod
    def checked(cls, stored: dict[str, Array], facts: dict[str, Any], path: PathLike) -> Self:
        """Make a network from what the file at `path` held. Refuse missing, misshapen or non-finite weights."""
        with np.errstate(over="ignore"):
            weights = {name: array.astype(np.float32) for name, array in stored.items()}
        shapes = {name: array.shape for name, array in weights.items()}
        try:
            is_complete = shapes == cls.shapes(weights, facts) and _NEEDED_FACTS.issubset(facts)
        except (KeyError, TypeError):
            is_complete = False
        is_finite = all(np.isfinite(array).all() for array in weights.values())
        if not (is_complete and is_finite):
            raise InputError(f"{path} has missing or damaged weights: train the model again")
        return cls(weights, facts)
