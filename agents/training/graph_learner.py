"""Training the graph network: imitation of a teacher, and then policy gradient on groups of episodes.

Imitation follows DAgger (Ross, Gordon and Bagnell): the teacher judges the states that the network itself reaches, so
the network also learns to recover. `lessons.py` has the targets and the loss of both methods.
"""

import collections
import math
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.logger import Logger

from ...arrays import Array
from ...engine.streams import Stream
from ...envs.instances import COMMON_OPTIONS
from ...envs.observations.candidates import value_scale
from ...envs.registry import make_env
from ...errors import InputError
from ...problems.derived import max_steps
from ...problems.family_traits import is_soft
from ...problems.problem import Problem
from ...problems.state import State
from ...problems.world import World
from ..base import Agent
from ..factory import make_agent
from ..graph.inputs import View, batch_of, view_of
from ..graph.network import GraphNetwork, worth_going_on
from ..graph.schemas import SCHEMAS, VERSION
from ..learned import NetworkAgent
from ..network import save_tensors
from .config import TrainingConfig, checkpoint_of
from .graph_module import GraphModule
from .held_out import TRAINING_EPISODES, HeldOut
from .learner import Learner, restore, snapshot
from .lessons import Lesson, PlayedStep, from_groups, from_teacher, loss_of
from .recipes import recipe_for
from .scaled_env import expected_gain

LEARNING_RATE = 3e-3
AFTER_TEACHING = 0.2  # The share of the learning rate that policy gradient goes on with after imitation.
WARM_UP_TURNS = 10  # The learning rate rises over this many turns of play.
REUSE = 4  # The updates that a teacher's lesson joins, on average.
LAST_REGRET_WEIGHT = 0.9  # The weight of regret against cross-entropy rises to this by the end of imitation.
MOST_LESSONS = 512  # The most lessons in an update by policy gradient.
REPLAY_BYTES = 2**29  # The most memory for the graphs that are kept.
UPDATE_BYTES = 2**24  # About the most memory for the graphs in one update.


class GraphLearner(Learner):
    """The learner of the graph network. In each turn it plays a few new instances, and then updates the weights.

    `out` is the latest network, since the rate falls to 0 and the held-out score is too noisy to choose by.
    """

    held_out_steps = 800

    def __init__(self, config: TrainingConfig, seed: int) -> None:
        self.config = config
        self.recipe = recipe_for(config.env, config.warm_start)
        self.instances = make_env(config.env, **config.options | {"observation": "state"}).instance_source
        problem = self.instances.fixed
        if not self.instances.follows_model:
            raise InputError(
                "the graph network learns from expected gains, and not from real labels: leave algorithm out"
            )
        if is_soft(problem):
            raise InputError("the graph network keeps to the budget: leave budget_mode out. It runs under either mode")
        has_instance_options = bool(config.options.keys() - COMMON_OPTIONS.keys())
        self.settings = self.recipe.settings if self.instances.resample and not has_instance_options else ()
        self.teachers = [make_agent(name) for name in (self.recipe.teacher, self.recipe.stand_in) if name]
        self.teacher = self._teacher_of(problem)
        if self.teachers and self.teacher is None and config.warm_start == "auto":
            self.recipe = recipe_for(config.env, "none")  # The user's options rule out the recipe's teachers.
        elif self.teachers:
            _check_teacher(self.teacher or self.teachers[0], problem)
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(seed)
            self.module = GraphModule(SCHEMAS[problem.family.name], self.recipe.width, self.recipe.rounds)
        self.optimiser = torch.optim.Adam(self.module.parameters(), betas=(0.9, 0.99), fused=True)
        self.facts = {"family": problem.family.name, "graph_version": VERSION, "rounds": self.recipe.rounds}
        self.replay: collections.deque[Lesson] = collections.deque()
        self._kept_bytes = 0  # The memory of the lessons in `replay`.
        self._seconds = 0.0  # The time spent playing.
        self._turn = 0

    def _teacher_of(self, problem: Problem) -> Agent | None:
        """Return the first of the teachers that can run on this instance, if any can."""
        return next((teacher for teacher in self.teachers if teacher.objection(problem) is None), None)

    def learn(
        self, held_out: HeldOut, logger: Logger, report: Callable[[int], None], check: Callable[[bool], None]
    ) -> None:
        """Imitate for the recipe's share of the steps, and use policy gradient for the rest."""
        self.rng = Stream.TRAINING.rng(self.config.seed, TRAINING_EPISODES, self.done)
        self.report = report
        steps = self.config.steps
        taught = round(steps * self.recipe.taught) if self.teacher else 0
        while self.done < steps:
            self._turn += 1
            if self.done < taught:
                loss = self._imitate(self.done / taught)
                logger.record_mean("train/imitation_loss", loss)
            else:
                mean_return = self._reinforce((self.done - taught) / (steps - taught))
                logger.record_mean("train/return", mean_return)
            check(self.done >= steps)

    def _imitate(self, progress: float) -> float:
        """Take a turn of imitation, of which the share `progress` is done. Return the mean loss."""
        recipe = self.recipe
        problems = self._problems()
        teachers = {problem: self._teacher_of(problem) for problem, _ in problems}
        lessons: list[Lesson] = []

        def ask_teacher(state: State, view: View) -> None:
            teacher = teachers[state.problem]
            if teacher and (self.rng.random() < recipe.labelled or not lessons):
                lessons.append(from_teacher(teacher, state, view, self.rng))

        episodes = []
        for problem, key in problems:
            episodes += [(problem, key + member) for member in range(recipe.group)]  # Each has a world of its own.
        self._play(episodes, recipe.temperature, ask_teacher)
        self._remember(lessons)

        losses = []
        for _ in range(math.ceil(REUSE * len(lessons) / recipe.batch)):
            drawn = self.rng.integers(len(self.replay), size=recipe.batch)
            losses.append(self._update([self.replay[index] for index in drawn], progress, pace=1))
        return float(np.mean(losses)) if losses else 0.0

    def _remember(self, lessons: list[Lesson]) -> None:
        """Add new lessons to the replay buffer, and drop the oldest of the others while it is too large."""
        self.replay += lessons
        self._kept_bytes += sum(lesson.view.nbytes for lesson in lessons)
        while self._kept_bytes > REPLAY_BYTES and len(self.replay) > len(lessons):
            self._kept_bytes -= self.replay.popleft().view.nbytes

    def _reinforce(self, progress: float) -> float:
        """Take a turn of policy gradient, of which the share `progress` is done. Return the mean scaled return."""
        problems = self._problems()
        episodes = []
        for problem, key in problems:
            episodes += [(problem, key)] * self.recipe.group  # A group shares one world.
        steps = self._play(episodes, temperature=1.0, visit=None)
        lessons = from_groups(steps, len(problems), self.recipe.group)
        if lessons:
            drawn = self.rng.permutation(len(lessons))[:MOST_LESSONS]
            pace = AFTER_TEACHING if self.teacher else 1
            self._update([lessons[index] for index in drawn], progress, pace)
        return sum(step.gain for step in steps) / len(episodes)

    def _problems(self) -> list[tuple[Problem, int]]:
        """Draw the instances of a turn, each with the key of a world."""
        keys = self.rng.integers(2**62, size=self.recipe.instances).tolist()
        if not self.settings:
            return [(self.instances.problem(key), key) for key in keys]
        assert self.instances.build
        setting = self.settings[self._turn % len(self.settings)]
        return [(self.instances.build(self.rng, **setting(self.rng)), key) for key in keys]

    def _play(
        self, episodes: list[tuple[Problem, int]], temperature: float, visit: Callable[[State, View], None] | None
    ) -> list[PlayedStep]:
        """Call `play_together` with the present weights, and count its steps and its time."""
        started = time.process_time()
        network = GraphNetwork(self.module.arrays(), self.facts)
        steps = play_together(network, episodes, self.rng, temperature, visit)
        self.done += max(len(steps), len(episodes))  # Where nothing can gain, each episode is one stop.
        self._seconds += time.process_time() - started
        self.report(self.done)
        return steps

    def _update(self, batch: list[Lesson], progress: float, pace: float) -> float:
        """Take a gradient step on the first lessons that fit in memory, at `pace` times the rate. Return the loss."""
        total_bytes = np.cumsum([lesson.view.nbytes for lesson in batch])
        batch = batch[: 1 + np.searchsorted(total_bytes, UPDATE_BYTES)]
        decay = min(1, 1.5 * (1 - progress))  # The rate falls to 0 over the last two thirds.
        warm_up = min(1, self._turn / WARM_UP_TURNS)
        self.optimiser.param_groups[0]["lr"] = LEARNING_RATE * pace * decay * warm_up
        scores, _ = self.module(batch_of(self.module.schema, [lesson.view for lesson in batch]))
        loss = loss_of(scores, batch, LAST_REGRET_WEIGHT * progress)
        self.optimiser.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(self.module.parameters(), 1.0)
        self.optimiser.step()
        return loss.item()

    def _trained_weights(self) -> dict[str, Array]:
        """Copy the weights, with 0 for those that never had a gradient. On other instances they would add noise."""
        weights = {name: array.copy() for name, array in self.module.arrays().items()}
        for (name, array), parameter in zip(weights.items(), self.module.weights, strict=True):
            moments = self.optimiser.state.get(parameter)
            if not moments:
                if name != "direct":  # An untrained network keeps its greedy rule.
                    array[:] = 0
            elif array.ndim == 2:
                is_unused_input = moments["exp_avg_sq"].numpy().max(axis=1) == 0
                array[is_unused_input] = 0
        return weights

    def agent(self, facts: dict[str, Any]) -> Agent:
        """Return the latest network as an agent."""
        return NetworkAgent(GraphNetwork(self._trained_weights(), facts | self.facts))

    def save(self, out: Path, facts: dict[str, Any], improved: bool) -> None:
        """Write the latest network, whatever its score, and the checkpoint."""
        GraphNetwork(self._trained_weights(), facts | self.facts).save(out)
        tensors = snapshot(self.module, self.optimiser)
        save_tensors(checkpoint_of(out), "checkpoint", tensors, facts, GraphNetwork.format)

    def resume(self, out: Path) -> dict[str, Any]:
        """Load the checkpoint, and return its facts. Refuse one that had another teacher."""
        _, facts = restore(self.module, self.optimiser, out)
        before = facts.get("warm_start") or "none"
        now = self.teacher.name if self.teacher else "none"
        if before != now:
            raise InputError(f"that run had warm_start {before}, not {now}: give the same")
        return facts

    def env_seconds(self) -> float:
        """Return the time spent playing since the last call."""
        seconds = self._seconds
        self._seconds = 0.0
        return seconds


def _check_teacher(teacher: Agent, problem: Problem) -> None:
    """Refuse a teacher that cannot run on this instance, or cannot be imitated."""
    name = teacher.name
    if objection := teacher.objection(problem):
        raise InputError(f"{name} cannot teach here: {objection}. Give another warm_start, or none")
    if teacher.soft or not (teacher.memoryless or teacher.planned) or teacher.instance(problem) is not problem:
        raise InputError(
            f"{name} cannot be imitated, since its next choice does not follow from the state alone: "
            "give as warm_start optimal, local-search, density-greedy or none"
        )


def play_together(
    network: GraphNetwork,
    episodes: Sequence[tuple[Problem, int]],
    rng: np.random.Generator,
    temperature: float,
    visit: Callable[[State, View], None] | None,
) -> list[PlayedStep]:
    """Play episodes side by side, with actions drawn from the softmax of the network's scores over `temperature`.

    Each episode is an instance and a world's key. `visit` is shown a state before its step. Where all states would not
    fit in `REPLAY_BYTES`, a random share of them is kept and shown.
    """
    states = [problem.start() for problem, _ in episodes]
    worlds = [World(key) for _, key in episodes]
    all_bytes = view_of(states[0]).nbytes * max_steps(states[0].problem) * len(states)
    kept_share = REPLAY_BYTES / all_bytes
    steps = []
    playing = list(range(len(states)))
    while playing := [index for index in playing if worth_going_on(states[index], states[index].legal())]:
        views = [view_of(states[index]) for index in playing]
        scores = network.score_views(views)
        actions = np.argmax(scores + temperature * rng.gumbel(size=scores.shape), axis=1).tolist()
        for index, view, action in zip(playing, views, actions, strict=True):
            state = states[index]
            is_kept = kept_share >= 1 or rng.random() < kept_share
            if visit and is_kept:
                visit(state, view)
            gain = expected_gain(state, action) / value_scale(state.problem)
            steps.append(PlayedStep(index, view if is_kept else None, action, gain))
            state.play(action, worlds[index])
    return steps
