"""The algorithms that Stable-Baselines3 runs: MaskablePPO on the candidate network, and the stock baselines."""

import io
import json
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import numpy as np
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import DummyVecEnv

from ...arrays import Array
from ...engine.streams import Stream
from ...envs.instances import InstanceSource
from ...envs.observations.hooks import shortlist_kind
from ...envs.registry import make_env
from ...errors import InputError
from ...files.outputs import write_atomically
from ...problems.problem import Problem
from ..base import Agent
from ..candidate_network import CandidateNetwork
from ..factory import make_agent
from ..learned import NetworkAgent
from ..network import save_tensors
from ..sb3_agent import SB3Agent
from ..sb3_models import FACTS, Model
from . import imitation
from .config import TrainingConfig, checkpoint_of
from .held_out import TRAINING_EPISODES, HeldOut
from .learner import Learner, restore, snapshot
from .recipes import MIXES, short_name
from .scaled_env import ScaledRewardEnv
from .shortlist_env import ShortlistEnv
from .torch_policy import CandidatePolicy

N_ENVS = 16
LEARNING_RATE = 2.5e-3
REPLAY_BYTES = 2**30
_STOCK: dict[str, Any] = {"ppo": PPO, "a2c": A2C, "dqn": DQN, "stock-maskable-ppo": MaskablePPO}
_STOCK_FORMAT = 1


class _Calls(BaseCallback):
    def __init__(self, each_step: Callable[[], None], each_rollout: Callable[[], None]) -> None:
        super().__init__()
        self.each_step, self.each_rollout = each_step, each_rollout

    def _on_rollout_start(self) -> None:
        self.each_rollout()

    def _on_step(self) -> bool:
        self.each_step()
        return True


class SB3Learner(Learner):
    model: Any

    def __init__(self, config: TrainingConfig, expected: bool, size: dict[str, Any] | None = None) -> None:
        self.config, self.env = config, ScaledRewardEnv(config.env, N_ENVS, expected, **config.options | (size or {}))
        self.instances = self.env.native.single.instance_source

    def learn(
        self, held_out: HeldOut, logger: Logger, report: Callable[[], None], check: Callable[[bool], None]
    ) -> None:
        model, steps = self.model, self.config.steps

        def each_step() -> None:
            self.done = model.num_timesteps
            report()

        def each_rollout() -> None:
            self._anneal(self.done / steps)
            check(False)

        model.set_logger(logger)
        self.env.seed(Stream.TRAINING.key(self.config.seed, TRAINING_EPISODES, self.done) // 2)
        if self.done == 0 and self._warm_start(held_out):
            check(True)
        if self.done < steps:
            model.num_timesteps = self.done
            model.learn(steps - self.done, _Calls(each_step, each_rollout), reset_num_timesteps=False)
            check(True)

    def _warm_start(self, held_out: HeldOut) -> bool:
        return False

    def _anneal(self, done: float) -> None:
        """Adapt to the share of the run that is done."""

    def env_seconds(self) -> float:
        seconds, self.env.seconds = self.env.seconds, 0.0
        return seconds


def _epochs(problem: Problem, taught: bool) -> int:
    """Each costs a pass over the rows. On a large lattice the teacher is nearly optimal, and more add nothing."""
    if taught and problem.family.name == "lattice" and problem.n_purchases >= 100:
        return 2
    return 10 if problem.n_purchases <= 100 else 4


class CandidateLearner(SB3Learner):
    """`out` holds the best network so far, and its checkpoint the latest one."""

    keeps_best = True

    def __init__(self, config: TrainingConfig, seed: int) -> None:
        is_plain = config.options["resample"] and config.options.keys() <= {"resample", "observation", "instance_seed"}
        size, setting = MIXES.get(short_name(config.env) * is_plain, (None, None))
        super().__init__(config, True, size)
        if setting and (build := self.instances.build):
            self.instances.build = lambda rng, **options: build(rng, **options, **setting(rng))
        env, problem, choice = self.env, self.instances.fixed, config.warm_start
        names = {"auto": imitation.TEACHERS[problem.family.name], "none": ()}.get(choice, (choice,))
        self.teachers = [make_agent(name) for name in names]
        for teacher in self.teachers:
            teacher.check(problem)
            if teacher.soft or not teacher.memoryless:
                raise InputError(f"{teacher.name} follows a plan, which cannot be imitated: try warm_start=auto")
        rounds = int(np.clip(config.steps // (4 * N_ENVS), 8, 128))
        self.rate = LEARNING_RATE
        self.model = MaskablePPO(
            CandidatePolicy,
            env,
            lambda _: self.rate,
            n_steps=rounds,
            batch_size=2 * rounds,
            n_epochs=_epochs(problem, bool(self.teachers)),
            gamma=1.0,
            gae_lambda=0.8,
            vf_coef=5.0,
            seed=seed,
            device="cpu",
        )
        self.best: dict[str, Array] = self.model.policy.scorer_weights()

    def _warm_start(self, held_out: HeldOut) -> bool:
        if self.teachers:
            self.teacher = max(self.teachers, key=held_out.score) if self.teachers[1:] else self.teachers[0]
            shown = min(8192, self.config.steps // 4)
            imitation.imitate(self.model.policy, self.env, self.teacher, shown, Stream.TRAINING.rng(self.config.seed))
            self.done = shown
        return bool(self.teachers)

    def _anneal(self, done: float) -> None:
        self.rate = LEARNING_RATE * max(0.05, 1 - done)

    def agent(self, facts: dict[str, Any]) -> Agent:
        return NetworkAgent(CandidateNetwork(self.model.policy.scorer_weights(), facts))

    def save(self, out: Path, facts: dict[str, Any], improved: bool) -> None:
        if improved:
            self.best = self.model.policy.scorer_weights()
        CandidateNetwork(self.best, facts).save(out)
        best = {f"best/{name}": array for name, array in self.best.items()}
        latest = snapshot(self.model.policy, self.model.policy.optimizer)
        save_tensors(checkpoint_of(out), "checkpoint", latest | best, facts, CandidateNetwork.format)

    def resume(self, out: Path) -> dict[str, Any]:
        arrays, facts = restore(self.model.policy, self.model.policy.optimizer, out)
        self.best = {name.removeprefix("best/"): array for name, array in arrays.items() if name.startswith("best/")}
        if facts.get("steps"):  # Its warm start is behind it.
            before, asked = facts.get("warm_start") or "none", self.config.warm_start
            if asked != "auto" and before != (self.teachers[0].name if self.teachers else "none"):
                warnings.warn(
                    f"that run had warm_start {before}, and goes on from it: {asked} is not used", stacklevel=2
                )
            self.model.n_epochs = _epochs(self.instances.fixed, before != "none")
        return facts


class ShortlistLearner(CandidateLearner):
    """No teacher: the scores start from greedy's column. `out` is the latest network, as held-out scores are noisy."""

    keeps_best, held_out_steps = False, 600

    def __init__(self, config: TrainingConfig, seed: int, instances: InstanceSource) -> None:
        if config.warm_start not in ("auto", "none"):
            raise InputError("a search, or sites under links or travel, train without a teacher: leave warm_start out")
        self.config, self.instances, self.teachers, self.rate = config, instances, [], LEARNING_RATE
        self.copies = [ShortlistEnv(instances) for _ in range(4 * N_ENVS)]
        self.env = cast(Any, DummyVecEnv([iter(self.copies).__next__] * len(self.copies)))
        rounds = int(np.clip(config.steps // (400 * N_ENVS), 4, 64))
        settings: dict[str, Any] = {
            "n_steps": rounds,
            "batch_size": 8 * rounds,
            "n_epochs": 3,
            "gae_lambda": 0.8,
            "vf_coef": 1.0,
        }
        self.model = MaskablePPO(
            CandidatePolicy, self.env, lambda _: self.rate, gamma=1.0, seed=seed, device="cpu", **settings
        )
        self.model.policy.mlp_extractor.scorer.direct.weight.data[0, 2] = 1.0

    def _facts(self, facts: dict[str, Any]) -> dict[str, Any]:
        (_, n_columns), (n_context,) = (part.shape for part in self.copies[0].ended.values())
        return facts | {
            "shortlist": shortlist_kind(self.instances.fixed),
            "n_columns": n_columns,
            "n_context": n_context,
        }

    def agent(self, facts: dict[str, Any]) -> Agent:
        return super().agent(self._facts(facts))

    def save(self, out: Path, facts: dict[str, Any], improved: bool) -> None:
        super().save(out, self._facts(facts), True)

    def resume(self, out: Path) -> dict[str, Any]:
        return restore(self.model.policy, self.model.policy.optimizer, out)[1]

    def env_seconds(self) -> float:
        return sum(vars(copy).pop("seconds", 0.0) for copy in self.copies)


def candidate_learner(config: TrainingConfig, seed: int) -> Learner:
    instances = make_env(config.env, **config.options).instance_source
    if shortlist_kind(instances.fixed):
        return ShortlistLearner(config, seed, instances)
    return CandidateLearner(config, seed)


class StockLearner(SB3Learner):
    """Stable-Baselines3's defaults with gamma = 1. `out` is the latest."""

    def __init__(self, config: TrainingConfig, seed: int) -> None:
        algorithm, steps = config.algorithm, config.steps
        super().__init__(config, expected=_STOCK[algorithm] is MaskablePPO)
        env = self.env
        options: dict[str, Any] = {}
        flat = env.native.single.observation == "flat"
        if algorithm.endswith("ppo"):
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
            archive.writestr(FACTS, json.dumps({"format": _STOCK_FORMAT, **facts}))
        write_atomically(out, content.getvalue())

    def resume(self, out: Path) -> dict[str, Any]:
        try:
            with zipfile.ZipFile(out) as archive:
                facts = dict(json.loads(archive.read(FACTS)))
            if facts.pop("format") > _STOCK_FORMAT:
                raise ValueError
            self.model.set_parameters(str(out), device="cpu")
        except (OSError, KeyError, ValueError, RuntimeError, zipfile.BadZipFile):
            raise InputError(
                f"cannot resume {out}: give a file that this train command wrote, or leave resume out"
            ) from None
        return facts
