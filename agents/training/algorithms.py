"""The algorithms that Stable-Baselines3 runs: MaskablePPO on the candidate network, and the stock baselines."""

import copy
import io
import json
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import DummyVecEnv

from ...arrays import Array
from ...engine.streams import Stream
from ...envs.base import SubmodularEnv
from ...envs.observations.hooks import shortlist_kind
from ...envs.observations.versions import reading_version
from ...envs.registry import make_env
from ...envs.shortlist import ShortlistWrapper
from ...errors import InputError
from ...files.outputs import write_atomically
from ...problems.columns import FEATURE_VERSION
from ...problems.problem import Problem
from ..base import Agent
from ..candidate_network import CandidateNetwork
from ..factory import make_agent
from ..learned import NetworkAgent
from ..network import load_tensors, save_tensors
from ..sb3_agent import SB3Agent
from ..sb3_models import FACTS, Model, parts
from . import imitation
from .candidate_policy import CandidatePolicy
from .config import TrainingConfig, checkpoint_of
from .held_out import TRAINING_EPISODES, HeldOut
from .hindsight import learn_labels
from .learner import Learner, restore, snapshot, with_prefix
from .recipes import LEARNING_RATE, MIXES, Options, Setting, short_name, shortlist_recipe_for
from .scaled_env import ScaledRewardEnv, ScaledShortlist

N_ENVS = 16  # Copies of the environment that play side by side.
N_SHORTLIST_ENVS = 64
LAST_RATE_SHARE = 0.05  # The learning rate falls to this share of its first value.
MOST_IMITATED = 8192  # The most steps of a warm start.
REPLAY_BYTES = 2**30  # The most memory that DQN's replay buffer takes.
_STOCK: dict[str, Any] = {"ppo": PPO, "a2c": A2C, "dqn": DQN, "stock-maskable-ppo": MaskablePPO}
_STOCK_FORMAT = 1  # The format of the facts in a stock algorithm's archive.


class _Calls(BaseCallback):
    """A callback that calls one function at every step, and another before every rollout."""

    def __init__(self, each_step: Callable[[], None], each_rollout: Callable[[], None]) -> None:
        super().__init__()
        self.each_step = each_step
        self.each_rollout = each_rollout

    def _on_rollout_start(self) -> None:
        self.each_rollout()

    def _on_step(self) -> bool:
        self.each_step()
        return True


class SB3Learner(Learner):
    """A learner whose `model` is a Stable-Baselines3 algorithm.

    With `expected`, it learns from the rewards' expectations. `size` holds further options of the environment.
    """

    model: Any
    env: Any

    def __init__(self, config: TrainingConfig, expected: bool, size: dict[str, Any] | None = None) -> None:
        self.config = config
        options = config.options | (size or {})
        self.env = ScaledRewardEnv(config.env, N_ENVS, expected, **options)
        self.instances = self.env.native.single.instance_source

    def learn(
        self, held_out: HeldOut, logger: Logger, report: Callable[[int], None], check: Callable[[bool], None]
    ) -> None:
        """Take the warm start, if the run is new, and then let Stable-Baselines3 train for the remaining steps."""
        model = self.model
        steps = self.config.steps

        def each_step() -> None:
            self.done = model.num_timesteps
            report(self.done)

        def each_rollout() -> None:
            self._anneal(self.done / steps)
            check(False)

        model.set_logger(logger)
        self.env.seed(Stream.TRAINING.key(self.config.seed, TRAINING_EPISODES, self.done) // 2)
        if self.done == 0 and self._warm_start(held_out, report):
            check(True)
        if self.done < steps:
            model.num_timesteps = self.done
            model.learn(steps - self.done, _Calls(each_step, each_rollout), reset_num_timesteps=False)
            check(True)

    def _warm_start(self, held_out: HeldOut, report: Callable[[int], None]) -> bool:
        """Imitate a teacher, if there is one, and tell whether there was."""
        return False

    def _anneal(self, done: float) -> None:
        """Adapt to the share of the run that is done."""

    def env_seconds(self) -> float:
        """Return the time spent in the environment since the last call."""
        seconds: float = self.env.seconds
        self.env.seconds = 0.0
        return seconds


def _epochs(problem: Problem, taught: bool) -> int:
    """Choose PPO's passes over each rollout. They are fewer where there are many rows to pass over."""
    if taught and problem.family.name == "lattice" and problem.n_purchases >= 100:
        return 2  # The teacher is nearly optimal here, and more add nothing.
    return 10 if problem.n_purchases <= 100 else 4


def _mix_for(config: TrainingConfig) -> tuple[Options | None, Setting | None]:
    """Return the size and the varying options of the application's mix of instances, unless the user gave options."""
    name = short_name(config.env)
    has_instance_options = bool(config.options.keys() - {"resample", "observation", "instance_seed"})
    if name in MIXES and config.options["resample"] and not has_instance_options:
        return MIXES[name]
    return None, None


def _teachers_for(problem: Problem, warm_start: str) -> list[Agent]:
    """Make the agents of which the warm start imitates the best. Refuse one that cannot be imitated."""
    if warm_start == "none":
        return []
    names = imitation.TEACHERS[problem.family.name] if warm_start == "auto" else (warm_start,)
    teachers = [make_agent(name) for name in names]
    for teacher in teachers:
        teacher.check(problem)
        if teacher.soft or not teacher.memoryless:
            raise InputError(f"{teacher.name} follows a plan, which cannot be imitated: try warm_start=auto")
    return teachers


class CandidateLearner(SB3Learner):
    """MaskablePPO on the candidate network. `out` holds the best network so far, and its checkpoint the latest one."""

    keeps_best = True
    first_rate = LEARNING_RATE

    def __init__(self, config: TrainingConfig, seed: int) -> None:
        size, setting = _mix_for(config)
        super().__init__(config, expected=True, size=size)
        build = self.instances.build
        if setting and build:
            self.instances.build = lambda rng, **options: build(rng, **options, **setting(rng))
        problem = self.instances.fixed
        self.teachers = _teachers_for(problem, config.warm_start)
        rollout_steps = int(np.clip(config.steps // (4 * N_ENVS), 8, 128))
        self.rate = self.first_rate
        self.model = MaskablePPO(
            CandidatePolicy,
            self.env,
            lambda _: self.rate,
            n_steps=rollout_steps,
            batch_size=2 * rollout_steps,
            n_epochs=_epochs(problem, bool(self.teachers)),
            gamma=1.0,
            gae_lambda=0.8,
            vf_coef=5.0,
            policy_kwargs={"start": None, "scaled_rewards": True},
            seed=seed,
            device="cpu",
        )
        self.best: dict[str, Array] = self.model.policy.scorer_weights()

    def _warm_start(self, held_out: HeldOut, report: Callable[[int], None]) -> bool:
        if not self.teachers:
            return False
        if len(self.teachers) == 1:
            self.teacher = self.teachers[0]
        else:
            self.teacher = max(self.teachers, key=held_out.score)
        steps = min(MOST_IMITATED, self.config.steps // 4)
        imitation.imitate(self.model.policy, self.env, self.teacher, steps, Stream.TRAINING.rng(self.config.seed))
        self.done = steps
        return True

    def _anneal(self, done: float) -> None:
        self.rate = self.first_rate * max(LAST_RATE_SHARE, 1 - done)

    def agent(self, facts: dict[str, Any]) -> Agent:
        """Return the latest network as an agent."""
        return NetworkAgent(CandidateNetwork(self.model.policy.scorer_weights(), facts))

    def save(self, out: Path, facts: dict[str, Any], improved: bool) -> None:
        """Write the best network to `out`, and both it and the latest to the checkpoint."""
        if improved:
            self.best = self.model.policy.scorer_weights()
        CandidateNetwork(self.best, facts).save(out)
        best = {f"best/{name}": array for name, array in self.best.items()}
        latest = snapshot(self.model.policy, self.model.policy.optimizer)
        save_tensors(checkpoint_of(out), "checkpoint", latest | best, facts, CandidateNetwork.format)

    def resume(self, out: Path) -> dict[str, Any]:
        """Load the latest and the best network from the checkpoint, and return its facts."""
        arrays, facts = restore(self.model.policy, self.model.policy.optimizer, out)
        self.best = with_prefix(arrays, "best/")
        if facts.get("steps"):  # Its warm start is behind it.
            before = facts.get("warm_start") or "none"
            asked = self.config.warm_start
            now = self.teachers[0].name if self.teachers else "none"
            if asked != "auto" and before != now:
                warnings.warn(
                    f"that run had warm_start {before}, and goes on from it: {asked} is not used", stacklevel=2
                )
            self.model.n_epochs = _epochs(self.instances.fixed, taught=before != "none")
        return facts


class ShortlistLearner(CandidateLearner):
    """MaskablePPO on the candidate network, where it scores only a shortlist of purchases.

    There is no teacher: the scores start from the rule in column 2. A search's recipe may begin with `learn_labels`.
    `out` is the latest network, as held-out scores are noisy.
    """

    keeps_best = False
    held_out_steps = 600

    def __init__(self, config: TrainingConfig, seed: int, env: SubmodularEnv, feature_version: int) -> None:
        if config.warm_start not in ("auto", "none"):
            raise InputError("a network on a shortlist starts from its rule, and has no teacher: leave warm_start out")
        if env.state.finished:
            raise InputError("nothing can be bought here, so there is nothing to learn: raise the budget")
        self.config = config
        self.instances = env.instance_source
        self.teachers = []
        self.feature_version = feature_version
        recipe = shortlist_recipe_for(config.env)
        self.first_rate = recipe.learning_rate
        self.rate = self.first_rate

        def wrapped_copy() -> ScaledShortlist:
            return ScaledShortlist(ShortlistWrapper(copy.copy(env), feature_version=feature_version))

        self.env = DummyVecEnv([wrapped_copy] * N_SHORTLIST_ENVS)
        self.copies: list[ScaledShortlist] = self.env.envs
        rollout_steps = int(np.clip(config.steps // (recipe.rollouts * N_SHORTLIST_ENVS), 4, 64))
        self.model = MaskablePPO(
            CandidatePolicy,
            self.env,
            lambda _: self.rate,
            n_steps=rollout_steps,
            batch_size=rollout_steps * N_SHORTLIST_ENVS // recipe.minibatches,
            n_epochs=recipe.epochs,
            gamma=1.0,
            gae_lambda=recipe.gae_lambda,
            vf_coef=recipe.vf_coef,
            ent_coef=recipe.ent_coef,
            policy_kwargs={"scaled_rewards": True},
            seed=seed,
            device="cpu",
        )
        self.model.policy.mlp_extractor.scorer.direct.weight.data *= recipe.start_weight
        self.hindsight_steps = min(recipe.hindsight_steps, config.steps) if config.warm_start == "auto" else 0

    def _warm_start(self, held_out: HeldOut, report: Callable[[int], None]) -> bool:
        if not self.hindsight_steps:
            return False
        size = self.copies[0].shortlist.size
        with reading_version(self.feature_version):
            learn_labels(self.model.policy, self.instances, size, self.hindsight_steps, self.config.seed, report)
        self.done = self.hindsight_steps
        return True

    def _facts(self, facts: dict[str, Any]) -> dict[str, Any]:
        """Add to a run's facts which shortlist the network reads, and its sizes."""
        shortlist = self.copies[0].shortlist
        with reading_version(self.feature_version):
            kind = shortlist_kind(self.instances.fixed)
        return facts | {
            "shortlist": kind,
            "n_columns": len(shortlist.columns),
            "n_context": len(shortlist.context_columns),
        }

    def agent(self, facts: dict[str, Any]) -> Agent:
        """Return the latest network as an agent."""
        return super().agent(self._facts(facts))

    def save(self, out: Path, facts: dict[str, Any], improved: bool) -> None:
        """Write the latest network, whatever its score, and the checkpoint."""
        super().save(out, self._facts(facts), improved=True)

    def resume(self, out: Path) -> dict[str, Any]:
        """Load the latest network from the checkpoint, and return its facts."""
        _, facts = restore(self.model.policy, self.model.policy.optimizer, out)
        return facts

    def env_seconds(self) -> float:
        """Return the time spent in the environments since the last call."""
        seconds = 0.0
        for env in self.copies:
            seconds += env.seconds
            env.seconds = 0.0
        return seconds


def _feature_version(config: TrainingConfig) -> int:
    """Return the feature version of a run: the present one, or that of the checkpoint from which it goes on."""
    if not config.resume:
        return FEATURE_VERSION
    checkpoint = checkpoint_of(config.out)
    _, facts, _ = load_tensors(checkpoint, "checkpoint")
    version = facts.get("feature_version", 1)
    if version not in range(1, FEATURE_VERSION + 1):
        raise InputError(f"{checkpoint} reads feature version {version}, from a later submodgym: upgrade to resume it")
    return int(version)


def candidate_learner(config: TrainingConfig, seed: int) -> Learner:
    """Make the learner of the candidate network, on a shortlist if the environment has one."""
    env = make_env(config.env, **config.options)
    version = _feature_version(config)
    with reading_version(version):
        has_shortlist = shortlist_kind(env.problem) is not None
    if has_shortlist:
        return ShortlistLearner(config, seed, env, version)
    return CandidateLearner(config, seed)


class StockLearner(SB3Learner):
    """A stock algorithm, with Stable-Baselines3's defaults and gamma = 1. `out` is the latest model."""

    def __init__(self, config: TrainingConfig, seed: int) -> None:
        algorithm = _STOCK[config.algorithm]
        super().__init__(config, expected=algorithm is MaskablePPO)
        options: dict[str, Any] = {}
        if algorithm in (PPO, MaskablePPO):
            # The copies together take the usual 2,048 steps a rollout. A multiple of 4 fills whole minibatches.
            options["n_steps"] = int(np.clip(config.steps // N_ENVS, 4, 128)) // 4 * 4
        elif algorithm is DQN:
            options = {"buffer_size": self._buffer_size(), "train_freq": 1, "gradient_steps": N_ENVS // 4}
        is_flat = self.env.native.single.observation == "flat"
        policy = "MlpPolicy" if is_flat else "MultiInputPolicy"
        self.model = algorithm(policy, self.env, gamma=1.0, seed=seed, device="cpu", **options)

    def _buffer_size(self) -> int:
        """Choose how many transitions DQN keeps: its usual million, if the run has them and they fit in memory."""
        spaces = parts(self.env.observation_space).values()
        observation_bytes = sum(space.dtype.itemsize * int(np.prod(space.shape)) for space in spaces)
        transition_bytes = 2 * observation_bytes + 32  # The 32 cover the action, the reward and the flags.
        return max(N_ENVS, min(self.config.steps, 10**6, REPLAY_BYTES // transition_bytes))

    def agent(self, facts: dict[str, Any]) -> Agent:
        """Return the latest policy as an agent."""
        return SB3Agent(Model(self.model.policy))

    def save(self, out: Path, facts: dict[str, Any], improved: bool) -> None:
        """Write Stable-Baselines3's own archive, with the facts added to it."""
        content = io.BytesIO()
        self.model.save(content)
        with zipfile.ZipFile(content, "a") as archive:
            archive.writestr(FACTS, json.dumps({"format": _STOCK_FORMAT, **facts}))
        write_atomically(out, content.getvalue())

    def resume(self, out: Path) -> dict[str, Any]:
        """Load the parameters from the archive, and return its facts."""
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
