"""The table of environments. Nothing heavy is imported until one is made."""

from __future__ import annotations

import contextvars
from typing import TYPE_CHECKING, Any

import gymnasium as gym
from gymnasium.envs.registration import load_env_creator

from ..errors import QUIET, InputError, unknown

if TYPE_CHECKING:
    from .aliases import EnvLike
    from .base import SubmodularEnv

NAMESPACE = "submodgym"
# Each table gives, by name, the module that defines NAMEEnv, and the problem's family.
APPLICATIONS = {
    "BudgetAllocation": ("budget_allocation.env", "lattice"),
    "Influence": ("influence.env", "lattice"),
    "PowerAllocation": ("power_allocation.env", "lattice"),
    "FacilityLocation": ("facility_location.env", "lattice"),
    "ActiveSearch": ("active_search.env", "lattice"),
    "SensitiveTrap": ("sensitive_trap", "lattice"),
    "AdaptivityGap": ("adaptivity_gap", "lattice"),
    "Recommendation": ("recommendation.env", "items"),
    "ActiveLearning": ("active_learning.env", "items"),
    "StochasticKnapsack": ("stochastic_knapsack.env", "items"),
    "TopicInfluence": ("topic_influence.env", "assignment"),
    "SensorPlacement": ("sensor_placement.env", "assignment"),
    "MaxKCut": ("max_k_cut.env", "assignment"),
}
TASK_MODULES = {
    "PlantedCover": ("tasks.planted_cover", "lattice"),
    "LumpyCosts": ("tasks.lumpy_costs", "lattice"),
    "EarlyExit": ("tasks.early_exit", "lattice"),
    "UnknownResponse": ("tasks.unknown_response", "lattice"),
    "LumpyKnapsack": ("tasks.lumpy_knapsack", "items"),
    "NicheRecommendation": ("tasks.niche_recommendation", "items"),
    "PlantedCut": ("tasks.planted_cut", "assignment"),
    "TopicMatching": ("tasks.topic_matching", "assignment"),
}
REAL_MODULES = {
    "CitationSearch": ("tasks.citation_search", "lattice"),
    "TownNetwork": ("tasks.towns", "lattice"),
    "TownTour": ("tasks.towns", "lattice"),
    "FilmRecommendation": ("tasks.film_recommendation", "items"),
}
TASKS = tuple(TASK_MODULES)
"""The names of the tasks whose instances are generated."""
REAL_TASKS = tuple(REAL_MODULES)
"""The names of the tasks whose instances come from real data."""
VARIANTS = {"InfluenceMaximization": ("influence.maximization", "lattice")}  # An application with other defaults.
BUILT_IN = APPLICATIONS | VARIANTS | TASK_MODULES
# The shipped network for an application that has none of its own, such as a user's.
FAMILY_NETWORKS = {"lattice": "BudgetAllocation", "items": "Recommendation", "assignment": "TopicInfluence"}


def register(name: str, single: Any, vector: Any) -> None:
    """Register an environment with Gymnasium, from the entry points of its single and its vector form."""
    # The environment enforces the order of calls itself, so no wrapper need slow its steps.
    gym.register(
        f"{NAMESPACE}/{name}-v0", single, vector_entry_point=vector, order_enforce=False, disable_env_checker=True
    )


def register_all() -> None:
    """Register every built-in environment that Gymnasium does not know yet."""
    for name, (module, _) in (BUILT_IN | REAL_MODULES).items():
        if f"{NAMESPACE}/{name}-v0" not in gym.registry:
            register(name, f"submodgym.envs.{module}:{name}Env", f"submodgym.envs.vector:{name}")


def full_id(name: object) -> str:
    """Return the id of NAME, NAME-v0 or submodgym/NAME-v0. A bare name means its first version."""
    short = str(name).rpartition(":")[2].removeprefix(f"{NAMESPACE}/")
    for candidate in (f"{NAMESPACE}/{short}", f"{NAMESPACE}/{short}-v0"):
        if candidate in gym.registry:
            return candidate
    raise unknown("environment", name, [spec.name for spec in gym.registry.values() if spec.namespace == NAMESPACE])


def env_class(name: object) -> type[SubmodularEnv]:
    """Import and return the class of the environment with this name."""
    entry: Any = gym.registry[full_id(name)].entry_point
    return load_env_creator(entry) if isinstance(entry, str) else entry  # type: ignore[return-value]


def make_env(env: EnvLike, **options: Any) -> SubmodularEnv:
    """Return the bare environment of a name or a `Problem`, or the one inside an environment already made."""
    from ..problems.problem import Problem
    from .base import SubmodularEnv

    if isinstance(env, Problem):
        return SubmodularEnv(problem=env, **options)
    if hasattr(env, "num_envs"):
        raise InputError(
            f"{type(env).__name__} is a vector env: give a single one, with the same wrappers. "
            "A model brings its VecNormalize along"
        )
    if not isinstance(env, gym.Env):
        # Our own agents read the state, so warnings about the observation would only mislead.
        context = contextvars.copy_context()
        context.run(QUIET.set, True)
        return context.run(env_class(env), **options)
    if options or not isinstance(env.unwrapped, SubmodularEnv):
        raise InputError("give a submodgym environment with no further options, or give its name")
    return env.unwrapped


def env_name(env: EnvLike) -> str:
    """Return the id of whatever `make_env` takes, or else the name of its problem's class."""
    if isinstance(env, str):
        return full_id(env)
    spec = getattr(env, "spec", None)
    if spec:
        return str(spec.id)
    bare = getattr(env, "unwrapped", None)
    problem = getattr(bare, "problem", env)
    return type(problem).__name__
