"""The training loop: warm start, held-out scores, checkpoints and logs."""

import importlib.util
import math
import time
from typing import Any

import torch
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat
from threadpoolctl import threadpool_limits

from ...engine.streams import Stream
from ...envs.instances import plain_options
from ...errors import InputError
from ...version import __version__
from ..base import Agent
from ..factory import make_agent
from . import imitation
from .algorithms import N_ENVS, CandidateLearner, Learner, StockLearner
from .config import ALGORITHMS, Report, TrainingConfig
from .held_out import TRAINING_EPISODES, HeldOut
from .scaled_env import ScaledRewardEnv

N_CHECKS = 12
_SAME_RUN = ("env", "options", "algorithm", "seed")


class Trainer(BaseCallback):
    def __init__(self, config: TrainingConfig, report: Report) -> None:
        super().__init__()
        self.config, self.report = config, report
        own = config.algorithm == ALGORITHMS[0]
        self.env = ScaledRewardEnv(config.env, N_ENVS, expected=own, **config.options)
        problem = self.env.native.single.problem
        self.teachers = [make_agent(name) for name in self._teacher_names(problem.family.name)]
        for teacher in self.teachers:
            teacher.check(problem)
            if teacher.soft or not teacher.memoryless:
                raise InputError(f"{teacher.name} follows a plan, which cannot be imitated: try warm_start=auto")
        seed = Stream.TRAINING.key(config.seed) % 2**32
        self.learner: Learner = (
            CandidateLearner(self.env, seed, config.steps)
            if own
            else StockLearner(config.algorithm, self.env, seed, config.steps)
        )
        self.facts: dict[str, Any] = {
            "version": __version__,
            "family": problem.family.name,
            "feature_version": problem.family.feature_version,
            "n_columns": len(problem.family.columns),
            "n_context": len(problem.family.context),
            "env": config.env,
            "options": plain_options(config.options),
            "algorithm": config.algorithm,
            "seed": config.seed,
            "warm_start": None,
            "steps": 0,
            "best_step": 0,
            "held_out": [],  # Pairs of steps and score.
            "seconds": 0.0,
            "env_seconds": 0.0,
        }
        if config.resume:
            self._resume()

    def _teacher_names(self, family: str) -> tuple[str, ...]:
        choice = self.config.warm_start
        return {"auto": imitation.TEACHERS[family], "none": ()}.get(choice, (choice,))

    def _resume(self) -> None:
        saved = self.learner.resume(self.config.out)
        for key in _SAME_RUN:
            if saved.get(key) != self.facts[key]:
                raise InputError(f"that run had {key} {saved.get(key)!r}, not {self.facts[key]!r}: give the same")
        self.facts |= saved

    def _logger(self) -> Logger:
        folder = self.config.log_dir or self.config.out.with_name(self.config.out.name + ".logs")
        if importlib.util.find_spec("tensorboard") is None:
            if self.config.log_dir:
                raise InputError("log_dir needs TensorBoard: run pip install tensorboard")
            return Logger(None, [])
        try:
            return Logger(str(folder), [TensorBoardOutputFormat(str(folder))])
        except OSError as error:
            raise InputError(f"cannot write logs to {folder}: {error.strerror}. Give another log_dir") from None

    def run(self) -> dict[str, Any]:
        config, model, threads = self.config, self.learner.model, torch.get_num_threads()
        if self.facts["steps"] >= config.steps:
            return self.facts
        self.held_out = HeldOut(self.env.native.single.instance_source, config.seed, min(4000, config.steps // 20))
        model.set_logger(self._logger())
        model.num_timesteps, self._clock = self.facts["steps"], time.perf_counter()
        self.env.seed(Stream.TRAINING.key(self.config.seed, TRAINING_EPISODES, model.num_timesteps) // 2)
        torch.set_num_threads(1)  # The network is too small to gain from more.
        torch.set_flush_denormal(True)  # Adam's moments for inputs that stay 0 would slow it many times over.
        try:
            with threadpool_limits(1):
                self._learn()
        except KeyboardInterrupt:
            self._save(improved=not self.facts["held_out"])
            raise
        finally:
            torch.set_num_threads(threads)
            torch.set_flush_denormal(False)
            model.logger.close()
        return self.facts

    def _learn(self) -> None:
        model, steps = self.learner.model, self.config.steps
        if self.teachers and model.num_timesteps == 0:
            teacher: Agent = max(self.teachers, key=self.held_out.score) if self.teachers[1:] else self.teachers[0]
            shown = min(8192, steps // 4)
            imitation.imitate(model.policy, self.env, teacher, shown, Stream.TRAINING.rng(self.config.seed))
            self.facts["warm_start"], model.num_timesteps = teacher.name, shown
            self._check()
        if model.num_timesteps < steps:
            model.learn(steps - model.num_timesteps, self, reset_num_timesteps=False)
            self._check()

    def _on_rollout_start(self) -> None:
        done, steps, scores = self.learner.model.num_timesteps, self.config.steps, self.facts["held_out"]
        self.learner.anneal(done / steps)
        if done - (scores[-1][0] if scores else 0) >= max(steps / N_CHECKS, 1000):
            self._check()

    def _on_step(self) -> bool:
        self.report(self.num_timesteps, self.config.steps, None)
        return True

    def _check(self) -> None:
        model, scores = self.learner.model, self.facts["held_out"]
        score = self.held_out.score(self.learner.agent(self.facts))
        improved = score >= max((earlier for _, earlier in scores), default=-math.inf)
        scores.append([model.num_timesteps, score])
        if improved or self.config.algorithm != ALGORITHMS[0]:
            self.facts["best_step"] = model.num_timesteps
        self._save(improved)
        model.logger.record("held_out/score", score)
        model.logger.dump(model.num_timesteps)
        self.report(model.num_timesteps, self.config.steps, score)

    def _save(self, improved: bool) -> None:
        now = time.perf_counter()
        self.facts["steps"] = self.learner.model.num_timesteps
        self.facts["seconds"] += now - self._clock
        self.facts["env_seconds"] += self.env.seconds
        self._clock, self.env.seconds = now, 0.0
        self.learner.save(self.config.out, self.facts, improved)
