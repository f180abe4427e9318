"""Training the graph network: imitation of a teacher on the network's own episodes, and policy gradient on groups."""

import collections
import itertools
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from stable_baselines3.common.logger import Logger

from ...arrays import Array
from ...engine.streams import Stream
from ...envs.instances import COMMON_OPTIONS
from ...envs.observations.candidates import value_scale
from ...envs.registry import make_env
from ...errors import InputError
from ...policies.exact import solver_of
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
from .recipes import recipe_for
from .scaled_env import expected_gain

LEARNING_RATE, AFTER_TEACHING = 3e-3, 0.2  # The second is the share of it that policy gradient goes on with.
REUSE = 4  # Updates that a teacher's lesson joins, on average.
CARE = 0.9  # The weight of regret against cross-entropy, at the end of imitation.
REPLAY_BYTES, UPDATE_BYTES = 2**29, 2**24  # Of the graphs that are kept, and of those in one update.
CLOSE = 0.005  # A regret of this share of the first value estimate counts as 1.


class Step(NamedTuple):
    episode: int
    view: View | None
    action: int
    gain: float  # Expected, as a share of the instance's first outlook.


class Lesson(NamedTuple):
    view: View
    purchases: Array
    weights: Array  # Of each one's log chance.
    regrets: Array  # Of each, where they are known.


class GraphLearner(Learner):
    """`out` is the latest network, since the rate falls to 0 and the held-out score is too noisy to choose by."""

    held_out_steps = 800

    def __init__(self, config: TrainingConfig, seed: int) -> None:
        self.config, self.recipe = config, recipe_for(config.env, config.warm_start)
        self.instances = make_env(config.env, **config.options | {"observation": "state"}).instance_source
        problem = self.instances.fixed
        if not self.instances.follows_model:
            raise InputError(
                "the graph network learns from expected gains, and not from real labels: leave algorithm out"
            )
        if is_soft(problem):
            raise InputError("the graph network keeps to the budget: leave budget_mode out. It runs under either mode")
        self.settings = self.recipe.settings
        if config.options.keys() - COMMON_OPTIONS.keys() or not self.instances.resample:
            self.settings = ()
        names = [name for name in (self.recipe.teacher, self.recipe.stand_in) if name]
        self.teachers = [make_agent(name) for name in names]
        self.teacher = self._teacher_of(problem)
        if self.teacher is None and names and config.warm_start == "auto":
            self.recipe = recipe_for(config.env, "none")
        elif names:
            _check_teacher(self.teacher or self.teachers[0], problem)
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(seed)
            self.module = GraphModule(SCHEMAS[problem.family.name], self.recipe.width, self.recipe.rounds)
        self.optimiser = torch.optim.Adam(self.module.parameters(), betas=(0.9, 0.99), fused=True)
        self.facts = {"family": problem.family.name, "graph_version": VERSION, "rounds": self.recipe.rounds}
        self.replay: collections.deque[Lesson] = collections.deque()
        self._kept_bytes, self._seconds, self._turn = 0, 0.0, 0

    def _teacher_of(self, problem: Problem) -> Agent | None:
        return next((teacher for teacher in self.teachers if teacher.objection(problem) is None), None)

    def learn(
        self, held_out: HeldOut, logger: Logger, report: Callable[[], None], check: Callable[[bool], None]
    ) -> None:
        self.rng = Stream.TRAINING.rng(self.config.seed, TRAINING_EPISODES, self.done)
        self.report, steps = report, self.config.steps
        taught = round(steps * self.recipe.taught) if self.teacher else 0
        while self.done < steps:
            self._turn += 1
            if self.done < taught:
                logger.record_mean("train/imitation_loss", self._imitate(self.done / taught))
            else:
                logger.record_mean("train/return", self._reinforce((self.done - taught) / (steps - taught)))
            check(self.done >= steps)

    def _imitate(self, progress: float) -> float:
        """The teacher judges the states that the network itself reaches, so it also learns to recover."""
        recipe, problems, new = self.recipe, self._problems(), list[Lesson]()
        teachers = {problem: self._teacher_of(problem) for problem, _ in problems}

        def ask(state: State, view: View) -> None:
            if (teacher := teachers[state.problem]) and (self.rng.random() < recipe.labelled or not new):
                new.append(from_teacher(teacher, state, view, self.rng))

        episodes = [(problem, key + member) for problem, key in problems for member in range(recipe.group)]
        self._play(episodes, recipe.temperature, ask)
        self.replay += new
        self._kept_bytes += sum(lesson.view.nbytes for lesson in new)
        while self._kept_bytes > REPLAY_BYTES and len(self.replay) > len(new):
            self._kept_bytes -= self.replay.popleft().view.nbytes
        losses = [
            self._update([self.replay[i] for i in self.rng.integers(len(self.replay), size=recipe.batch)], progress, 1)
            for _ in range(-(-REUSE * len(new) // recipe.batch))
        ]
        return float(np.mean(losses or [0]))

    def _reinforce(self, progress: float) -> float:
        problems = self._problems()
        steps = self._play([each for each in problems for _ in range(self.recipe.group)], 1.0, None)
        if found := from_groups(steps, len(problems), self.recipe.group):
            shuffled = [found[i] for i in self.rng.permutation(len(found))[:512]]
            self._update(shuffled, progress, AFTER_TEACHING if self.teacher else 1)
        return sum(step.gain for step in steps) / (len(problems) * self.recipe.group)

    def _problems(self) -> list[tuple[Problem, int]]:
        """New instances, each with the key of a world."""
        keys = self.rng.integers(2**62, size=self.recipe.instances).tolist()
        if not (settings := self.settings):
            return [(self.instances.problem(key), key) for key in keys]
        assert self.instances.build
        return [(self.instances.build(self.rng, **settings[self._turn % len(settings)](self.rng)), key) for key in keys]

    def _play(
        self, episodes: list[tuple[Problem, int]], temperature: float, visit: Callable[[State, View], None] | None
    ) -> list[Step]:
        started, network = time.perf_counter(), GraphNetwork(self.module.arrays(), self.facts)
        steps = play_together(network, episodes, self.rng, temperature, visit)
        self.done += max(len(steps), len(episodes))  # Where nothing can gain, each episode is one stop.
        self._seconds += time.perf_counter() - started
        self.report()
        return steps

    def _update(self, batch: list[Lesson], progress: float, pace: float) -> float:
        batch = batch[: 1 + np.searchsorted(np.cumsum([lesson.view.nbytes for lesson in batch]), UPDATE_BYTES)]
        self.optimiser.param_groups[0]["lr"] = (
            LEARNING_RATE * pace * min(1, 1.5 * (1 - progress)) * min(1, self._turn / 10)
        )
        scores = self.module(batch_of(self.module.schema, [lesson.view for lesson in batch]))[0]
        loss = loss_of(scores, batch, CARE * progress)
        self.optimiser.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(self.module.parameters(), 1.0)
        self.optimiser.step()
        return loss.item()

    def _trained_weights(self) -> dict[str, Array]:
        """An input or a route that training never met would add only noise on other instances, so it gets 0."""
        weights = {name: array.copy() for name, array in self.module.arrays().items()}
        for (name, array), parameter in zip(weights.items(), self.module.weights, strict=True):
            moments = self.optimiser.state.get(parameter)
            if array.ndim == 2:
                array[moments["exp_avg_sq"].numpy().max(axis=1) == 0 if moments else ...] = 0
            elif not moments and name != "direct":
                array[:] = 0
        return weights

    def agent(self, facts: dict[str, Any]) -> Agent:
        return NetworkAgent(GraphNetwork(self._trained_weights(), facts | self.facts))

    def save(self, out: Path, facts: dict[str, Any], improved: bool) -> None:
        GraphNetwork(self._trained_weights(), facts | self.facts).save(out)
        save_tensors(
            checkpoint_of(out), "checkpoint", snapshot(self.module, self.optimiser), facts, GraphNetwork.format
        )

    def resume(self, out: Path) -> dict[str, Any]:
        facts = restore(self.module, self.optimiser, out)[1]
        before, now = facts.get("warm_start") or "none", self.teacher.name if self.teacher else "none"
        if before != now:
            raise InputError(f"that run had warm_start {before}, not {now}: give the same")
        return facts

    def env_seconds(self) -> float:
        seconds, self._seconds = self._seconds, 0.0
        return seconds


def _check_teacher(teacher: Agent, problem: Problem) -> None:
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
) -> list[Step]:
    """Each episode is an instance and a world's key. `visit` is shown a state before its step.

    Where all states would not fit in `REPLAY_BYTES`, a random share of them is kept and shown.
    """
    states, steps = [problem.start() for problem, _ in episodes], []
    playing = list(range(len(states)))
    kept = REPLAY_BYTES / (view_of(states[0]).nbytes * max_steps(states[0].problem) * len(states))
    while playing := [index for index in playing if worth_going_on(states[index], states[index].legal())]:
        views = [view_of(states[index]) for index in playing]
        scores = network.score_views(views)
        actions = np.argmax(scores + temperature * rng.gumbel(size=scores.shape), axis=1).tolist()
        for index, view, action in zip(playing, views, actions, strict=True):
            state, keep = states[index], kept >= 1 or rng.random() < kept
            if visit and keep:
                visit(state, view)
            steps.append(
                Step(index, view if keep else None, action, expected_gain(state, action) / value_scale(state.problem))
            )
            state.play(action, World(episodes[index][1]))
    return steps


def from_groups(steps: Sequence[Step], n_groups: int, size: int) -> list[Lesson]:
    """REINFORCE, with each episode set against the mean of its group, which shares its instance and its world."""
    returns = np.bincount([step.episode for step in steps], [step.gain for step in steps], n_groups * size)
    advantages = (returns.reshape(n_groups, size) - returns.reshape(n_groups, size).mean(axis=1, keepdims=True)).ravel()
    advantages = np.round(advantages, 9) / (advantages.std() + 1e-3)
    return [
        Lesson(step.view, np.array([step.action]), advantages[step.episode : step.episode + 1], np.zeros(1))
        for step in steps
        if step.view and advantages[step.episode]
    ]


def from_teacher(teacher: Agent, state: State, view: View, rng: np.random.Generator) -> Lesson:
    """The optimum gives every purchase's regret, a planner all of its plan, and any other agent its next choice."""
    if teacher.name == "optimal" and (solver := solver_of(state.problem)):
        values = solver.action_values(state)
        regrets = (max(values.values()) - np.array([*values.values()])) / (CLOSE * value_scale(state.problem))
        return Lesson(view, np.array([*values]), np.exp(-regrets) / np.exp(-regrets).sum(), regrets)
    actions = itertools.islice(teacher.play(state.copy(), rng), None if teacher.planned else 1)
    chosen = np.intersect1d(np.fromiter(actions, int), np.flatnonzero(state.legal()))
    return Lesson(view, chosen, np.ones(len(chosen)) / max(len(chosen), 1), np.zeros(len(chosen)))


def loss_of(scores: torch.Tensor, lessons: Sequence[Lesson], care: float) -> torch.Tensor:
    """Cross-entropy, which `care` trades for the expected regret where that is known."""
    rows = np.repeat(np.arange(len(lessons)), [len(lesson.purchases) for lesson in lessons])
    _, *columns = zip(*lessons, strict=True)
    purchases, weights, regrets = (torch.as_tensor(np.concatenate(column)) for column in columns)
    chosen, cares = scores.log_softmax(1)[rows, purchases], np.array([care * each.regrets.any() for each in lessons])
    return (care * chosen.exp() * regrets - torch.as_tensor(1 - cares[rows]) * weights * chosen).sum() / len(lessons)
