"""The training loop: warm start, held-out scores, checkpoints and logs."""

from __future__ import annotations

import importlib.util
import math
import time
from typing import Any

import torch
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat
from threadpoolctl import threadpool_limits

from ... import __version__
from ...engine.streams import Stream
from ...envs.recipe import plain_options
from ...errors import InputError
from ..base import Agent
from ..making import make_agent
from . import ALGORITHMS, Course, Report, imitation
from .algorithms import N_ENVS, CandidateLearner, Learner, StockLearner
from .scaled_env import PRACTICE, HeldOut, PracticeEnv

N_CHECKS = 12
_SAME_RUN = ("env", "options", "algorithm", "seed")


class Trainer(BaseCallback):
    def __init__(self, course: Course, report: Report) -> None:
        super().__init__()
        self.course, self.report = course, report
        own = course.algorithm == ALGORITHMS[0]
        self.env = PracticeEnv(course.env, N_ENVS, expected=own, **course.options)
        problem = self.env.native.single.problem
        self.teachers = [make_agent(name) for name in self._teacher_names(problem.family.name)]
        for teacher in self.teachers:
            teacher.check(problem)
            if teacher.soft or not teacher.memoryless:
                raise InputError(f"{teacher.name} follows a plan, which cannot be imitated: try warm_start=auto")
        seed = Stream.TRAINING.key(course.seed) % 2**32
        self.learner: Learner = (
            CandidateLearner(self.env, seed, course.steps)
            if own
            else StockLearner(course.algorithm, self.env, seed, course.steps)
        )
        self.facts: dict[str, Any] = {
            "version": __version__,
            "family": problem.family.name,
            "feature_version": problem.family.feature_version,
            "n_columns": len(problem.family.columns),
            "n_context": len(problem.family.context),
            "env": course.env,
            "options": plain_options(course.options),
            "algorithm": course.algorithm,
            "seed": course.seed,
            "warm_start": None,
            "steps": 0,
            "best_step": 0,
            "held_out": [],  # Pairs of steps and score.
            "seconds": 0.0,
            "env_seconds": 0.0,
        }
        if course.resume:
            self._resume()

    def _teacher_names(self, family: str) -> tuple[str, ...]:
        choice = self.course.warm_start
        return {"auto": imitation.TEACHERS[family], "none": ()}.get(choice, (choice,))

    def _resume(self) -> None:
        saved = self.learner.resume(self.course.out)
        for key in _SAME_RUN:
            if saved.get(key) != self.facts[key]:
                raise InputError(f"that run had {key} {saved.get(key)!r}, not {self.facts[key]!r}: give the same")
        self.facts |= saved

    def _logger(self) -> Logger:
        folder = self.course.log_dir or self.course.out.with_name(self.course.out.name + ".logs")
        if importlib.util.find_spec("tensorboard") is None:
            if self.course.log_dir:
                raise InputError("log_dir needs TensorBoard: run pip install tensorboard")
            return Logger(None, [])
        try:
            return Logger(str(folder), [TensorBoardOutputFormat(str(folder))])
        except OSError as error:
            raise InputError(f"cannot write logs to {folder}: {error.strerror}. Give another log_dir") from None

    def run(self) -> dict[str, Any]:
        course, model, threads = self.course, self.learner.model, torch.get_num_threads()
        if self.facts["steps"] >= course.steps:
            return self.facts
        self.held_out = HeldOut(self.env.native.single.recipe, course.seed, min(4000, course.steps // 20))
        model.set_logger(self._logger())
        model.num_timesteps, self._clock = self.facts["steps"], time.perf_counter()
        self.env.seed(Stream.TRAINING.key(self.course.seed, PRACTICE, model.num_timesteps) // 2)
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
        model, steps = self.learner.model, self.course.steps
        if self.teachers and model.num_timesteps == 0:
            teacher: Agent = max(self.teachers, key=self.held_out.score) if self.teachers[1:] else self.teachers[0]
            shown = min(8192, steps // 4)
            imitation.imitate(model.policy, self.env, teacher, shown, Stream.TRAINING.rng(self.course.seed))
            self.facts["warm_start"], model.num_timesteps = teacher.name, shown
            self._check()
        if model.num_timesteps < steps:
            model.learn(steps - model.num_timesteps, self, reset_num_timesteps=False)
            self._check()

    def _on_rollout_start(self) -> None:
        done, steps, scores = self.learner.model.num_timesteps, self.course.steps, self.facts["held_out"]
        self.learner.anneal(done / steps)
        if done - (scores[-1][0] if scores else 0) >= max(steps / N_CHECKS, 1000):
            self._check()

    def _on_step(self) -> bool:
        self.report(self.num_timesteps, self.course.steps, None)
        return True

    def _check(self) -> None:
        model, scores = self.learner.model, self.facts["held_out"]
        score = self.held_out.score(self.learner.agent(self.facts))
        improved = score >= max((earlier for _, earlier in scores), default=-math.inf)
        scores.append([model.num_timesteps, score])
        if improved or self.course.algorithm != ALGORITHMS[0]:
            self.facts["best_step"] = model.num_timesteps
        self._save(improved)
        model.logger.record("held_out/score", score)
        model.logger.dump(model.num_timesteps)
        self.report(model.num_timesteps, self.course.steps, score)

    def _save(self, improved: bool) -> None:
        now = time.perf_counter()
        self.facts["steps"] = self.learner.model.num_timesteps
        self.facts["seconds"] += now - self._clock
        self.facts["env_seconds"] += self.env.seconds
        self._clock, self.env.seconds = now, 0.0
        self.learner.save(self.course.out, self.facts, improved)
