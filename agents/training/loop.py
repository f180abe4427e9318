"""The training loop: held-out scores, checkpoints and logs."""

import importlib.util
import math
import time
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat

from ...engine.streams import Stream
from ...envs.instances import plain_options
from ...errors import InputError
from ...problems.constraints.choices import first_gains
from ...problems.problem import Problem
from ...version import __version__
from .algorithms import StockLearner, candidate_learner
from .config import CANDIDATES, GRAPH, Report, TrainingConfig
from .data_digest import data_digest
from .graph_learner import GraphLearner
from .held_out import HeldOut
from .learner import Learner
from .one_core import one_core

N_CHECKS = 12  # About how often a run is scored and saved.
FEWEST_STEPS_BETWEEN_CHECKS = 1000
_SAME_RUN = ("env", "options", "algorithm", "seed")  # The facts that a resumed run must share with the saved one.
_LEARNERS: dict[str, Any] = {CANDIDATES: candidate_learner, GRAPH: GraphLearner}


def _instance_summary(problem: Problem) -> list[float]:
    """Describe an instance by a few numbers that nearly any change to its data would alter."""
    weighted_gains = float(first_gains(problem) @ np.cos(np.arange(problem.n_purchases)))
    return [problem.n_purchases, problem.size, weighted_gains]


class Trainer:
    """One training run. It lets a learner train, and from time to time scores it and saves it with the run's facts."""

    def __init__(self, config: TrainingConfig, report: Report) -> None:
        self.config = config
        self.report = report
        seed = Stream.TRAINING.key(config.seed) % 2**32
        self.learner: Learner = _LEARNERS.get(config.algorithm, StockLearner)(config, seed)
        problem = self.learner.instances.fixed
        self.facts: dict[str, Any] = {
            "version": __version__,
            "family": problem.family.name,
            "feature_version": self.learner.feature_version,
            "n_columns": len(problem.family.columns),
            "n_context": len(problem.family.context),
            "env": config.env,
            "options": plain_options(config.options),
            "data": {name: data_digest(value) for name, value in config.options.items()},
            "instance": _instance_summary(problem),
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

    def _resume(self) -> None:
        """Take up the saved run. Refuse one that had other settings or other data."""
        saved = self.learner.resume(self.config.out)
        for key in _SAME_RUN:
            if saved.get(key) != self.facts[key]:
                raise InputError(f"that run had {key} {saved.get(key)!r}, not {self.facts[key]!r}: give the same")
        for option, digest in saved.get("data", {}).items():  # An older checkpoint has only `instance` to go by.
            if digest != self.facts["data"][option]:
                raise InputError(f"that run had other data as {option}: give the same, or leave resume out")
        if not np.allclose(saved.get("instance", self.facts["instance"]), self.facts["instance"], rtol=1e-6, atol=0):
            raise InputError("that run had other data under the same options: give the same, or leave resume out")
        # A run on a shortlist keeps its feature version. Any other learns on the present columns from here on.
        self.facts |= saved | {"feature_version": self.facts["feature_version"]}

    def _open_logs(self) -> Logger:
        """Return a logger that writes for TensorBoard, or writes nothing if that is not installed."""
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
        """Train until the steps are done, and return the facts. An interrupted run is saved first."""
        config = self.config
        learner = self.learner
        if self.facts["steps"] >= config.steps:
            return self.facts
        self.held_out = HeldOut(learner.instances, config.seed, min(learner.held_out_steps, config.steps // 20))
        self.logger = self._open_logs()
        learner.done = self.facts["steps"]
        self._clock = time.process_time()
        torch.set_flush_denormal(True)  # Adam's moments for inputs that stay 0 would slow it many times over.
        try:
            with one_core():
                learner.learn(self.held_out, self.logger, self._report_steps, self._check)
        except KeyboardInterrupt:
            self._save(improved=not self.facts["held_out"])
            raise
        finally:
            torch.set_flush_denormal(False)
            self.logger.close()
        return self.facts

    def _report_steps(self, done: int) -> None:
        self.report(done, self.config.steps, None)

    def _check(self, insist: bool) -> None:
        """Score the model on the held-out episodes and save it, if that is due or the learner insists."""
        done = self.learner.done
        scores = self.facts["held_out"]
        last_checked = scores[-1][0] if scores else 0
        interval = max(self.config.steps / N_CHECKS, FEWEST_STEPS_BETWEEN_CHECKS)
        if not insist and done - last_checked < interval:
            return
        score = self.held_out.score(self.learner.agent(self.facts))
        improved = score >= max((earlier for _, earlier in scores), default=-math.inf)
        scores.append([done, score])
        if improved:
            self.facts["best_step"] = done
        self._save(improved)
        self.logger.record("held_out/score", score)
        self.logger.dump(done)
        self.report(done, self.config.steps, score)

    def _save(self, improved: bool) -> None:
        """Bring the facts up to date, and have the learner write its files."""
        now = time.process_time()
        learner = self.learner
        self.facts["steps"] = learner.done
        self.facts["seconds"] += now - self._clock
        self.facts["env_seconds"] += learner.env_seconds()
        self._clock = now
        if learner.teacher:
            self.facts["warm_start"] = learner.teacher.name
        if not learner.keeps_best:
            self.facts["best_step"] = learner.done
        learner.save(self.config.out, self.facts, improved)
