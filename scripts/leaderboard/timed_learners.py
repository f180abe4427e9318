"""The learners that a user would start from, each trained for as many seconds as the shipped network had."""

import io
import time
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from matplotlib.figure import Figure
from sb3_contrib import MaskablePPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from ...agents.learned import shipped
from ...agents.training.graph_policy import GraphPolicy
from ...agents.training.one_core import one_core
from ...envs.registry import full_id
from ...envs.shortlist import ShortlistWrapper
from ...evaluation.charts import BLUE, RED
from ...evaluation.store import load_entry, save_entry
from ...files.outputs import write_atomically
from .kept_models import is_whole

STOCK = "stock MaskablePPO, on the shortlist"
RAW_GRAPH = "GraphPolicy, on the raw graph"
SEEDS = {STOCK: (0, 1, 2), RAW_GRAPH: (0,)}
LEFT_OUT = {(RAW_GRAPH, "CitationSearch")}  # Its graphs are so large that the test alone would take half an hour.
N_POINTS = 20  # Of a learning curve.
_FILES = {STOCK: "shortlist", RAW_GRAPH: "graph"}
_COLOURS = {STOCK: BLUE, RAW_GRAPH: RED}
_GRAPH_STEPS = 64  # Of a rollout. Its graphs must fit in memory.


class Trained(NamedTuple):
    """A trained model."""

    agent: str  # Its path, or the name of a shipped one.
    steps: int
    curve: tuple[tuple[float, float], ...] = ()  # Seconds of training, and the mean return of the episodes then.


class _Stopwatch(BaseCallback):
    """Ends training after `seconds` of the processor's time, and notes each episode's end and return."""

    def __init__(self, seconds: float) -> None:
        super().__init__()
        self.seconds = seconds
        self.started = time.process_time()
        self.episodes: list[tuple[float, float]] = []

    def _on_step(self) -> bool:
        elapsed = time.process_time() - self.started
        for info in self.locals["infos"]:
            if "episode" in info:
                self.episodes.append((elapsed, info["episode"]["r"]))
        return elapsed < self.seconds

    def curve(self) -> list[list[float]]:
        """Average the episodes' times and returns, in at most `N_POINTS` runs of them."""
        runs = np.array_split(np.array(self.episodes), N_POINTS)
        return [run.mean(axis=0).tolist() for run in runs if len(run)]


def _untrained(name: str, task: str, seed: int) -> MaskablePPO:
    """Make the learner `name`, from the public interface alone."""
    env: gym.Env[Any, Any] = gym.make(full_id(task))
    policy: Any = GraphPolicy
    options: dict[str, Any] = {"n_steps": _GRAPH_STEPS, "batch_size": _GRAPH_STEPS // 4, "n_epochs": 2}
    if name == STOCK:
        env = ShortlistWrapper(env)
        policy = "MultiInputPolicy"
        options = {}
    envs = VecNormalize(DummyVecEnv([lambda: Monitor(env)]), norm_obs=False, gamma=1)
    model = MaskablePPO(policy, envs, gamma=1, seed=seed, device="cpu", **options)
    envs.step(model.predict(envs.reset(), action_masks=env.get_wrapper_attr("action_masks")())[0])  # It compiles.
    return model


def timed_model(folder: Path, task: str, name: str, seed: int, quick: bool) -> Trained:
    """Train one seed of the learner `name` on one core, unless it is in `folder` already."""
    out = folder / f"{task}-{_FILES[name]}-{seed}.zip"
    record_file = out.with_suffix(".json")
    record = load_entry(record_file)
    if record is None or not is_whole(out):
        with one_core():
            model = _untrained(name, task, seed)
            stopwatch = _Stopwatch(0.3 if quick else shipped(task).facts["seconds"])
            model.learn(10**9, stopwatch)
        content = io.BytesIO()
        model.save(content)
        write_atomically(out, content.getvalue())
        record = {"steps": model.num_timesteps, "curve": stopwatch.curve()}
        save_entry(record_file, record)
    return Trained(str(out), record["steps"], tuple(map(tuple, record["curve"])))


def learning_curves(models: dict[str, dict[str, list[Trained]]]) -> Figure:
    """Draw a panel for each task, with a line for each seed. `models` has the seeds by learner and by task."""
    tasks = list(models[STOCK])
    n_columns = min(len(tasks), 4)
    n_rows = -(-len(tasks) // n_columns)
    figure = Figure(figsize=(max(6.5, 3.2 * n_columns), 0.6 + 2.6 * n_rows), layout="constrained")
    lines = {}
    for place, task in enumerate(tasks, 1):
        axes = figure.add_subplot(n_rows, n_columns, place, title=task, xlabel="seconds of one core")
        for name, colour in _COLOURS.items():
            for model in models.get(name, {}).get(task, []):
                seconds, returns = np.reshape(model.curve, (-1, 2)).T
                lines[name] = axes.plot(seconds, returns, color=colour)[0]
    figure.supylabel("mean return in training", fontsize="medium")
    figure.legend(lines.values(), lines.keys(), loc="outside lower center", ncols=len(lines))
    return figure
