"""The algorithms that `train` offers: the candidate network, and stock PPO, A2C and DQN."""

import io
import json
import zipfile
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

import numpy as np
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO

from ...arrays import Array
from ...errors import InputError
from ...files.outputs import write_atomically
from ..base import Agent
from ..learned import NetworkAgent
from ..network import FORMAT, Network, load_tensors, save_tensors
from ..sb3_agent import SB3Agent
from ..sb3_models import Model
from .scaled_env import ScaledRewardEnv
from .torch_policy import CandidatePolicy

N_ENVS = 16
LEARNING_RATE = 2.5e-3
REPLAY_BYTES = 2**30
_STOCK: dict[str, Any] = {"ppo": PPO, "a2c": A2C, "dqn": DQN}
_FACTS = "submodgym.json"


class Learner(ABC):
    model: Any

    @abstractmethod
    def agent(self, facts: dict[str, Any]) -> Agent:
        """The model as it is now."""

    @abstractmethod
    def save(self, out: Path, facts: dict[str, Any], improved: bool) -> None:
        """Write the model, and all that `resume` needs."""

    @abstractmethod
    def resume(self, out: Path) -> dict[str, Any]:
        """Take up a saved run, and return its facts."""

    def anneal(self, done: float) -> None:  # noqa: B027
        """Adapt to the share of the run that is done."""


def checkpoint_of(out: Path) -> Path:
    return out.with_name(out.name + ".checkpoint")


class CandidateLearner(Learner):
    """`out` holds the best network so far, and its checkpoint the latest one."""

    def __init__(self, env: ScaledRewardEnv, seed: int, steps: int) -> None:
        rounds = int(np.clip(steps // (4 * N_ENVS), 8, 128))
        self.rate = LEARNING_RATE
        self.model = MaskablePPO(
            CandidatePolicy,
            env,
            lambda _: self.rate,
            n_steps=rounds,
            batch_size=2 * rounds,
            n_epochs=10 if env.native.single.problem.n_purchases <= 100 else 4,  # Each costs a pass over the rows.
            gamma=1.0,
            gae_lambda=0.8,
            vf_coef=5.0,
            seed=seed,
            device="cpu",
        )
        self.best: dict[str, Array] = self.model.policy.scorer_weights()

    def anneal(self, done: float) -> None:
        self.rate = LEARNING_RATE * max(0.05, 1 - done)

    def agent(self, facts: dict[str, Any]) -> Agent:
        return NetworkAgent(Network(self.model.policy.scorer_weights(), facts))

    def save(self, out: Path, facts: dict[str, Any], improved: bool) -> None:
        if improved:
            self.best = self.model.policy.scorer_weights()
        Network(self.best, facts).save(out)
        best = {f"best/{name}": array for name, array in self.best.items()}
        save_tensors(checkpoint_of(out), "checkpoint", self.model.policy.snapshot() | best, facts)

    def resume(self, out: Path) -> dict[str, Any]:
        arrays, facts = load_tensors(checkpoint_of(out), "checkpoint")
        try:
            self.model.policy.restore(arrays)
        except (RuntimeError, KeyError, ValueError, IndexError):
            raise InputError(
                f"{checkpoint_of(out)} is from another family: resume it with its own environment"
            ) from None
        self.best = {name.removeprefix("best/"): array for name, array in arrays.items() if name.startswith("best/")}
        return facts


class StockLearner(Learner):
    """Stable-Baselines3's defaults on the state observation, with gamma = 1 and no masks. `out` is the latest."""

    def __init__(self, algorithm: str, env: ScaledRewardEnv, seed: int, steps: int) -> None:
        options: dict[str, Any] = {}
        flat = env.native.single.observation == "flat"
        if algorithm == "ppo":
            options = {"n_steps": int(np.clip(steps // N_ENVS, 4, 128)) // 4 * 4}  # The usual 2,048 steps a round.
        if algorithm == "dqn":
            space: Any = env.observation_space
            parts = [space] if flat else space.values()
            each = 2 * sum(part.dtype.itemsize * int(np.prod(part.shape)) for part in parts) + 32
            size = max(N_ENVS, min(steps, 10**6, REPLAY_BYTES // each))
            options = {"buffer_size": size, "train_freq": 1, "gradient_steps": N_ENVS // 4}
        policy = "MlpPolicy" if flat else "MultiInputPolicy"
        self.model = _STOCK[algorithm](policy, env, gamma=1.0, seed=seed, device="cpu", **options)

    def agent(self, facts: dict[str, Any]) -> Agent:
        return SB3Agent(Model(self.model.policy))

    def save(self, out: Path, facts: dict[str, Any], improved: bool) -> None:
        content = io.BytesIO()
        self.model.save(content)
        with zipfile.ZipFile(content, "a") as archive:
            archive.writestr(_FACTS, json.dumps({"format": FORMAT, **facts}))
        write_atomically(out, content.getvalue())

    def resume(self, out: Path) -> dict[str, Any]:
        try:
            with zipfile.ZipFile(out) as archive:
                facts = dict(json.loads(archive.read(_FACTS)))
            if facts.pop("format") > FORMAT:
                raise ValueError
            self.model.set_parameters(str(out), device="cpu")
        except (OSError, KeyError, ValueError, RuntimeError, zipfile.BadZipFile):
            raise InputError(
                f"cannot resume {out}: give a file that this train command wrote, or leave resume out"
            ) from None
        return facts
