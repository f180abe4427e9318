"""Public instances: how to read each, and its best published value."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ...envs.base import SubmodularEnv
from ...envs.registry import make_env
from ...errors import InputError
from ...files import DataFile
from ...files.budgeted_coverage import read_budgeted_coverage
from ...problems.constraints.choices import first_gains
from ...problems.problem import Problem
from ...problems.structures.cascade import Cascade

_GSET = "github.com/microsoft/AOCoptimizer.jl"
_BMCP = "Li, Wei, Hao and He, github.com/Zequn-Wei/BMCP"


class DataSet(NamedTuple):
    """A family of public files: the application that plays them, and the options that one file gives it."""

    application: str
    options: Callable[[Path], dict[str, Any]]


class Published(NamedTuple):
    """A public instance, with the best value that `source` gives for it."""

    data_set: DataSet
    value: int
    source: str
    mark: tuple[int, float]  # The number of actions, and a sum over the edges. They tell it from another file.


def _cut_options(path: Path) -> dict[str, Any]:
    return {"graph": path, "weight": "weight", "n_types": 2}


def _coverage_options(path: Path) -> dict[str, Any]:
    costs, profits, covers, budget = read_budgeted_coverage(DataFile(path))
    return {"graph": covers, "costs": costs, "worth": profits, "budget": budget, "slots": 1, "success": 1}


def _influence_options(path: Path) -> dict[str, Any]:
    return {"graph": path, "weight": "weight", "slots": 1, "budget": 50}


_CUTS = DataSet("MaxKCut", _cut_options)
_COVERAGE = DataSet("BudgetAllocation", _coverage_options)
_INFLUENCE = DataSet("Influence", _influence_options)


PUBLISHED = {
    "G1": Published(_CUTS, 11_624, _GSET, (1600, 38_352)),
    "G11": Published(_CUTS, 564, _GSET, (1600, 68)),
    "G14": Published(_CUTS, 3064, _GSET, (1600, 9388)),
    "G22": Published(_CUTS, 13_359, _GSET, (4000, 39_980)),
    "G70": Published(_CUTS, 9595, "github.com/Open-Finance-Lab/RLSolver", (17_292, 19_998)),
    "bmcp_585_600_0.075_1500": Published(_COVERAGE, 71_025, _BMCP, (585, 3_929_198)),
    "bmcp_700_685_0.075_1500": Published(_COVERAGE, 78_869, _BMCP, (700, 5_280_051)),
    "NetHEPT": Published(
        _INFLUENCE, 1298, "IMM's best run in github.com/snowgy/Influence_Maximization", (15_233, 11_027)
    ),
}


def find(folder: Path) -> dict[str, Path]:
    """The files that are named for a public instance, with or without .txt and .gz, at any depth."""
    if not folder.expanduser().is_dir():
        raise InputError(f"cannot read {folder}: it is no folder. Give the one that holds the public files")
    files = {}
    for path in sorted(folder.expanduser().rglob("*"), reverse=True):
        if path.is_file():
            files[path.name.lower().removesuffix(".gz").removesuffix(".txt")] = path
    found = {}
    for name in PUBLISHED:
        # BMCP's own archive names its files without the prefix.
        if file := files.get(name.lower()) or files.get(name.removeprefix("bmcp_")):
            found[name] = file
    if not found:
        raise InputError(f"{folder} holds no public instance: put in any of {', '.join(PUBLISHED)}")
    return found


def _mark(problem: Problem) -> tuple[int, float]:
    structure = problem.structure()
    # A cascade's gains are estimates, so its chances are summed instead.
    total = structure.network.forward.uneven.sum() if isinstance(structure, Cascade) else first_gains(problem).sum()
    return problem.n_purchases, round(float(total))


def load(name: str, path: Path, observation: str) -> SubmodularEnv:
    """Return the environment of a public instance, and refuse a file that is not the published one."""
    data_set = PUBLISHED[name].data_set
    env = make_env(data_set.application, observation=observation, **data_set.options(path))
    if _mark(env.problem) != PUBLISHED[name].mark:
        raise InputError(
            f"{path} is not the published {name}, by its size or its weights: fetch it again, or rename it"
        )
    return env
