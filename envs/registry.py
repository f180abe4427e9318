"""The table of environments. Nothing heavy is imported until one is made."""

from __future__ import annotations

import contextvars
from typing import TYPE_CHECKING, Any

import gymnasium as gym
from gymnasium.envs.registration import load_env_creator

from ..errors import QUIET, InputError, unknown

if TYPE_CHECKING:
    from .base import SubmodularEnv

NAMESPACE = "submodgym"
APPLICATIONS = {  # Name: module and family.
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
}
TASKS, REAL_TASKS = tuple(TASK_MODULES), tuple(REAL_MODULES)
VARIANTS = {"InfluenceMaximization": ("influence.maximization", "lattice")}  # An application with other defaults.
BUILT_IN = APPLICATIONS | VARIANTS | TASK_MODULES
# The shipped network for an application that has none of its own, such as a user's.
FAMILY_NETWORKS = {"lattice": "BudgetAllocation", "items": "Recommendation", "assignment": "TopicInfluence"}


def register(name: str, single: Any, vector: Any) -> None:
    # The environment enforces the order of calls itself, so no wrapper need slow its steps.
    gym.register(
        f"{NAMESPACE}/{name}-v0", single, vector_entry_point=vector, order_enforce=False, disable_env_checker=True
    )


def register_all() -> None:
    for name, (module, _) in (BUILT_IN | REAL_MODULES).items():
        if f"{NAMESPACE}/{name}-v0" not in gym.registry:
            register(name, f"submodgym.envs.{module}:{name}Env", f"submodgym.envs.vector:{name}")


def full_id(name: object) -> str:
    """The id of NAME, NAME-v0 or submodgym/NAME-v0. A bare name means its first version."""
    short = str(name).rpartition(":")[2].removeprefix(f"{NAMESPACE}/")
    for candidate in (f"{NAMESPACE}/{short}", f"{NAMESPACE}/{short}-v0"):
        if candidate in gym.registry:
            return candidate
    raise unknown("environment", name, [spec.name for spec in gym.registry.values() if spec.namespace == NAMESPACE])


def env_class(name: object) -> type[SubmodularEnv]:
    entry: Any = gym.registry[full_id(name)].entry_point
    return load_env_creator(entry) if isinstance(entry, str) else entry  # type: ignore[return-value]


def make_env(env: Any, **options: Any) -> SubmodularEnv:
    """The bare environment of a name or a `Problem`, or the one inside an environment already made."""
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
        (context := contextvars.copy_context()).run(QUIET.set, True)
        return context.run(env_class(env), **options)
    if options or not isinstance(env.unwrapped, SubmodularEnv):
        raise InputError("give a submodgym environment with no further options, or give its name")
    return env.unwrapped


def env_name(env: Any) -> str:
    """The id of whatever `make_env` takes, or else its problem's class."""
    if isinstance(env, str):
        return full_id(env)
    spec = getattr(env, "spec", None)
    return str(spec.id) if spec else type(getattr(getattr(env, "unwrapped", None), "problem", env)).__name__
