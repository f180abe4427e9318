"""The candidate network in NumPy, and its file.

Every row of the candidates matrix passes through the same weights, so one network serves any size.
"""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from ..arrays import Array
from ..errors import InputError
from ..files.outputs import PathLike, write_atomically

FORMAT = 1
LEGAL = 1  # The column that every family's candidates share.
SHARPNESS = 8.0  # Scales the scores, so that small weights can express a near-greedy choice.
MOST_BYTES = 2**28


def shapes(n_columns: int, n_context: int, width: int) -> dict[str, tuple[int, ...]]:
    return {
        "row.weight": (width, n_columns),
        "context.weight": (width, n_context),
        "context.bias": (width,),
        "summary.weight": (width, 2 * width + n_context),
        "summary.bias": (width,),
        "mix.weight": (width, width),
        "setting.weight": (width, width),
        "setting.bias": (width,),
        "score.weight": (1, width),
        "direct.weight": (1, n_columns),
    }


def save_tensors(path: PathLike, kind: str, tensors: dict[str, Array], facts: dict[str, Any]) -> None:
    metadata = {"submodgym": kind, "format": str(FORMAT), "facts": json.dumps(facts)}
    arrays = {name: np.ascontiguousarray(array) for name, array in tensors.items()}
    write_atomically(path, safetensors.numpy.save(arrays, metadata))


def load_tensors(path: PathLike, kind: str) -> tuple[dict[str, Array], dict[str, Any]]:
    """Reading a safetensors file runs no code."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise InputError(f"cannot read {path}: there is no such file. Give one that submodgym train wrote")
    foreign = InputError(f"{path} is cut off, or is not a submodgym {kind}: give one that submodgym train wrote")
    try:
        with safetensors.safe_open(file, "numpy") as content:
            metadata = content.metadata() or {}
            if metadata.get("submodgym") != kind or file.stat().st_size > MOST_BYTES:
                raise foreign
            if int(metadata["format"]) > FORMAT:
                raise InputError(f"{path} has format {metadata['format']}, from a later submodgym: upgrade to read it")
            return {name: content.get_tensor(name) for name in content.keys()}, dict(json.loads(metadata["facts"]))  # noqa: SIM118
    except InputError:
        raise
    except (safetensors.SafetensorError, OSError, KeyError, ValueError, TypeError, RecursionError):
        raise foreign from None


@dataclass(frozen=True)
class Network:
    weights: dict[str, Array]
    facts: dict[str, Any]  # The family, the feature version, and what it was trained on.

    def scores(self, candidates: Array, context: Array) -> Array:
        """By action. Those of illegal actions are minus infinity."""
        w, legal = self.weights, candidates[:, LEGAL] > 0
        rows = candidates[legal]
        hidden = np.maximum(rows @ w["row.weight"].T + (w["context.weight"] @ context + w["context.bias"]), 0)
        pooled = np.concatenate([hidden.sum(axis=0) / len(rows), hidden.max(axis=0), context])
        summary = np.maximum(w["summary.weight"] @ pooled + w["summary.bias"], 0)
        mixed = np.maximum(hidden @ w["mix.weight"].T + (w["setting.weight"] @ summary + w["setting.bias"]), 0)
        scores = np.full(len(candidates), -np.inf, np.float32)
        scores[legal] = SHARPNESS * (mixed @ w["score.weight"][0] + rows @ w["direct.weight"][0])
        return scores

    def save(self, path: PathLike) -> None:
        save_tensors(path, "model", self.weights, self.facts)

    @staticmethod
    def load(path: PathLike) -> Network:
        stored, facts = load_tensors(path, "model")
        with np.errstate(over="ignore"):
            weights = {name: array.astype(np.float32) for name, array in stored.items()}
        try:
            wanted = shapes(facts["n_columns"], facts["n_context"], len(weights["row.weight"]))
            sound = {name: array.shape for name, array in weights.items()} == wanted
            sound &= {"family", "feature_version"} <= facts.keys()
        except (KeyError, TypeError):
            sound = False
        if not (sound and all(np.isfinite(array).all() for array in weights.values())):
            raise InputError(f"{path} has missing or damaged weights: train the model again")
        return Network(weights, facts)
