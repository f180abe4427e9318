"""How each shipped network is trained: the method, the length, the network's size and the mix of instances."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Options = dict[str, Any]
Setting = Callable[[np.random.Generator], Options]  # Draws the options of one training instance.
USUAL_STEPS = 200_000
LEARNING_RATE = 2.5e-3  # The candidate network's first one.
GROUP = 8  # The episodes of each instance that policy gradient compares.


class Recipe(NamedTuple):
    """How the graph network is trained on one environment."""

    steps: int = 40_000
    teacher: str | None = None  # The agent that it imitates.
    stand_in: str | None = None  # The agent that teaches on instances that are too large for the teacher.
    taught: float = 1.0  # The share of the steps that imitate a teacher. Policy gradient takes the rest.
    width: int = 16  # The channels of each node.
    rounds: int = 3  # The rounds of messages in a decision.
    instances: int = 1  # How many instances are played at once.
    group: int = GROUP  # The episodes of each instance.
    labelled: float = 1.0  # The share of states that the teacher is asked about.
    batch: int = 32  # The states in an update by imitation.
    temperature: float = 1.0  # The randomness of the network's play while it is taught.
    settings: tuple[Setting, ...] = ()  # They are taken in turn, unless the user gives options of the instance.


def _random_cut(rng: np.random.Generator) -> Options:
    """Draw a uniform random graph, with weights that are equal, spread or signed."""
    n_nodes = int(rng.integers(40, 120))
    degree = np.exp(rng.uniform(np.log(2), np.log(30)))
    ends = rng.integers(n_nodes, size=(round(n_nodes * degree / 2), 2))
    ends = np.unique(np.sort(ends, axis=1), axis=0)  # No edge twice.
    ends = ends[ends[:, 0] != ends[:, 1]]  # No loops.
    equal = np.ones(len(ends))
    spread = rng.lognormal(size=len(ends))
    signed = rng.choice([-1.0, 1.0], len(ends))
    weights = (equal, spread, signed)[rng.choice(3, p=[0.4, 0.35, 0.25])]
    edges = [(tail, head, weight) for (tail, head), weight in zip(ends.tolist(), weights.tolist(), strict=True)]
    return {"graph": edges, "weight": "weight", "n_types": int(rng.choice([2, 2, 2, 3, 3, 4]))}


def _scale_free_cut(rng: np.random.Generator) -> Options:
    return {"n_nodes": int(rng.integers(30, 120)), "degree": rng.uniform(2, 10), "n_types": int(rng.integers(2, 4))}


def _size(name: str) -> Setting:
    """Make the setting that always asks for one of a task's sizes."""
    return lambda rng: {"size": name}


_OPTIMUM = Recipe(teacher="optimal", width=32, instances=8, batch=128)
_ANNEALING = Recipe(teacher="local-search:effort=0.02", instances=4, group=1, labelled=0.15, batch=16, temperature=0.3)
RECIPES = {
    "PlantedCover": Recipe(steps=40_000),
    "LumpyCosts": Recipe(steps=12_000, teacher="local-search:effort=0.03", width=24, instances=4, group=2),
    "EarlyExit": _OPTIMUM._replace(
        steps=45_000,
        stand_in="sensitive-greedy:denominator=incremental",
        instances=2,
        group=4,
        settings=(_size("small"),) * 23 + (_size("large"),),
    ),
    "UnknownResponse": Recipe(steps=8_000, teacher="index", rounds=1, instances=4, group=1, temperature=0.3),
    "LumpyKnapsack": _OPTIMUM._replace(steps=60_000),
    "NicheRecommendation": _OPTIMUM._replace(steps=70_000),
    "PlantedCut": _ANNEALING._replace(steps=20_000),
    "TopicMatching": Recipe(steps=20_000, rounds=2),
    "MaxKCut": _ANNEALING._replace(steps=80_000, settings=(_random_cut, _random_cut, _scale_free_cut)),
}


class ShortlistRecipe(NamedTuple):
    """How MaskablePPO trains the candidate network on one environment's shortlist."""

    steps: int = USUAL_STEPS
    learning_rate: float = LEARNING_RATE  # It falls as the run goes on.
    rollouts: int = 100  # About how many rollouts a run has. Each is followed by an update.
    minibatches: int = 8  # Of each rollout.
    epochs: int = 3  # The passes over each rollout.
    gae_lambda: float = 0.8
    vf_coef: float = 1.0
    ent_coef: float = 0.0
    start_weight: float = 1.0  # The first weight of column 2. The higher it is, the closer the start is to the rule.
    hindsight_steps: int = 0  # In a search: the first steps, in which it learns the real label of every row.


SHORTLIST_RECIPES = {
    "CitationSearch": ShortlistRecipe(steps=100_000, learning_rate=4e-4, rollouts=50, hindsight_steps=100_000),
    "FilmRecommendation": ShortlistRecipe(steps=100_000, learning_rate=1.5e-3, rollouts=50, start_weight=3.0),
    # Under links and under travel.
    "TownNetwork": ShortlistRecipe(steps=80_000, learning_rate=1.5e-3, rollouts=50, start_weight=2.0),
    "TownTour": ShortlistRecipe(steps=70_000, learning_rate=1.5e-3, rollouts=50),
}


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def _topics(rng: np.random.Generator) -> Options:
    return {
        "n_topics": int(_log_uniform(rng, 8, 100)),
        "concentration": _log_uniform(rng, 0.02, 0.4),
        "budget": int(_log_uniform(rng, 40, 200)),
    }


def _stations(rng: np.random.Generator) -> Options:
    radii = np.arange(1, 6) / 5 * _log_uniform(rng, 0.7, 2) / 50**0.5
    return {"radii": radii, "budget": int(_log_uniform(rng, 15, 90)), "clustered": rng.random() < 0.5}


# For the candidate network, unless the user gives options of the instance: its size, and what varies.
MIXES: dict[str, tuple[Options, Setting]] = {
    "Recommendation": ({"n_items": 200}, _topics),
    "PowerAllocation": ({"stations": 50}, _stations),
}


def short_name(env: str) -> str:
    """Strip the namespace and the version from an environment's id."""
    return env.removeprefix("submodgym/").removesuffix("-v0")


def shortlist_recipe_for(env: str) -> ShortlistRecipe:
    """Return an environment's recipe for a shortlist, or the usual one if it has none of its own."""
    return SHORTLIST_RECIPES.get(short_name(env), ShortlistRecipe())


def recipe_for(env: str, warm_start: str) -> Recipe:
    """Return an environment's recipe, adapted to `warm_start`. One with none of its own gets policy gradient alone."""
    recipe = RECIPES.get(short_name(env), Recipe())
    if warm_start in ("auto", recipe.teacher):
        return recipe
    teacher = None if warm_start == "none" else warm_start
    n_episodes = recipe.instances * recipe.group
    instances = max(1, n_episodes // GROUP)
    return recipe._replace(teacher=teacher, stand_in=None, taught=0.5, group=GROUP, instances=instances)
