"""How each shipped network is trained: the method, the length, the network's size and the mix of instances."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Options = dict[str, Any]
Setting = Callable[[np.random.Generator], Options]


class Recipe(NamedTuple):
    steps: int = 40_000
    teacher: str | None = None
    stand_in: str | None = None  # Teaches on instances that are too large for the teacher.
    taught: float = 1.0  # The share of the steps that imitate a teacher. Policy gradient takes the rest.
    width: int = 16
    rounds: int = 3
    instances: int = 1  # Played at once.
    group: int = 8  # Episodes of each instance.
    labelled: float = 1.0  # The share of states that the teacher is asked about.
    batch: int = 32  # States in an update by imitation.
    temperature: float = 1.0  # Of the network's play while it is taught.
    settings: tuple[Setting, ...] = ()  # Taken in turn, unless the user gives options of the instance.


def _random_cut(rng: np.random.Generator) -> Options:
    """A uniform random graph, with weights that are equal, spread or signed."""
    n, degree = int(rng.integers(40, 120)), np.exp(rng.uniform(np.log(2), np.log(30)))
    ends = np.unique(np.sort(rng.integers(n, size=(round(n * degree / 2), 2)), axis=1), axis=0)
    ends = ends[ends[:, 0] != ends[:, 1]]
    weights = [np.ones(len(ends)), rng.lognormal(size=len(ends)), rng.choice([-1.0, 1.0], len(ends))]
    edges = zip(*ends.T.tolist(), weights[rng.choice(3, p=[0.4, 0.35, 0.25])].tolist(), strict=True)
    return {"graph": list(edges), "weight": "weight", "n_types": int(rng.choice([2, 2, 2, 3, 3, 4]))}


def _scale_free_cut(rng: np.random.Generator) -> Options:
    return {"n_nodes": int(rng.integers(30, 120)), "degree": rng.uniform(2, 10), "n_types": int(rng.integers(2, 4))}


def _sizes(*names: str) -> tuple[Setting, ...]:
    return tuple(lambda _, name=name: {"size": name} for name in names)


_OPTIMUM = Recipe(teacher="optimal", width=32, instances=8, batch=128)
_ANNEALING = Recipe(teacher="local-search:effort=0.02", instances=4, group=1, labelled=0.15, batch=16, temperature=0.3)
RECIPES = {
    "PlantedCover": Recipe(40_000),
    "LumpyCosts": Recipe(12_000, "local-search:effort=0.03", width=24, instances=4, group=2),
    "EarlyExit": _OPTIMUM._replace(
        steps=45_000,
        stand_in="sensitive-greedy:denominator=incremental",
        instances=2,
        group=4,
        settings=_sizes(*["small"] * 23, "large"),
    ),
    "UnknownResponse": Recipe(8_000, "index", rounds=1, instances=4, group=1, temperature=0.3),
    "LumpyKnapsack": _OPTIMUM._replace(steps=60_000),
    "NicheRecommendation": _OPTIMUM._replace(steps=70_000),
    "PlantedCut": _ANNEALING._replace(steps=20_000),
    "TopicMatching": Recipe(20_000, rounds=2),
    "MaxKCut": _ANNEALING._replace(steps=80_000, settings=(_random_cut, _random_cut, _scale_free_cut)),
}


def _between(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def _topics(rng: np.random.Generator) -> Options:
    return {
        "n_topics": int(_between(rng, 8, 100)),
        "concentration": _between(rng, 0.02, 0.4),
        "budget": int(_between(rng, 40, 200)),
    }


def _stations(rng: np.random.Generator) -> Options:
    radii = np.arange(1, 6) / 5 * _between(rng, 0.7, 2) / 50**0.5
    return {"radii": radii, "budget": int(_between(rng, 15, 90)), "clustered": rng.random() < 0.5}


# For the candidate network, unless the user gives options of the instance: its size, and what varies.
MIXES: dict[str, tuple[Options, Setting]] = {
    "Recommendation": ({"n_items": 200}, _topics),
    "PowerAllocation": ({"stations": 50}, _stations),
}


def short_name(env: str) -> str:
    return env.removeprefix("submodgym/").removesuffix("-v0")


def recipe_for(env: str, warm_start: str) -> Recipe:
    """An environment with no recipe of its own gets policy gradient alone."""
    recipe = RECIPES.get(short_name(env), Recipe())
    if warm_start in ("auto", recipe.teacher):
        return recipe
    teacher = None if warm_start == "none" else warm_start
    return recipe._replace(
        teacher=teacher, stand_in=None, taught=0.5, group=8, instances=max(1, recipe.instances * recipe.group // 8)
    )
