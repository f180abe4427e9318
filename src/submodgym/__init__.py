"""Gymnasium environments for spending a budget under uncertainty, with provable and learned agents.

Importing the package registers the environments. The names below are its whole public interface, and each
is loaded when it is first used.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .envs.registry import register_all, register_application
from .errors import InputError

if TYPE_CHECKING:
    from .agents.advice import Advice, advise
    from .agents.base import Agent
    from .agents.factory import make_agent
    from .agents.history import format_history
    from .agents.shielded import ShieldWrapper
    from .agents.training import train
    from .envs.base import SubmodularEnv
    from .envs.sb3 import SB3VecEnv
    from .evaluation.comparison import compare
    from .evaluation.result import Result
    from .files import DataFile
    from .policies.base import Guarantee
    from .policies.optimal import exact_optimum
    from .problems.assignment.function import FunctionProblem, check_k_submodular
    from .problems.base import Problem, State, World
    from .problems.counterexample import Counterexample
    from .problems.items.base import ItemProblem
    from .problems.lattice.base import LatticeProblem, LatticeState
    from .problems.premises.check import check_premises

__version__ = "0.1.0"

_HOMES = {
    "agents.advice": ("Advice", "advise"),
    "agents.base": ("Agent",),
    "agents.history": ("format_history",),
    "agents.factory": ("make_agent",),
    "agents.shielded": ("ShieldWrapper",),
    "agents.training": ("train",),
    "envs.base": ("SubmodularEnv",),
    "envs.sb3": ("SB3VecEnv",),
    "evaluation.comparison": ("compare",),
    "evaluation.result": ("Result",),
    "policies.base": ("Guarantee",),
    "policies.optimal": ("exact_optimum",),
    "problems.assignment.function": ("FunctionProblem", "check_k_submodular"),
    "problems.base": ("Problem", "State", "World"),
    "problems.items.base": ("ItemProblem",),
    "problems.lattice.base": ("LatticeProblem", "LatticeState"),
    "problems.counterexample": ("Counterexample",),
    "problems.premises.check": ("check_premises",),
    "files": ("DataFile",),
}

__all__ = [
    "Advice", "Agent", "Counterexample", "DataFile", "FunctionProblem", "Guarantee", "InputError", "ItemProblem",
    "LatticeProblem", "LatticeState", "Problem", "Result", "SB3VecEnv", "ShieldWrapper", "State", "SubmodularEnv",
    "World", "advise", "check_k_submodular", "check_premises", "compare", "exact_optimum", "format_history",
    "make_agent", "register_application", "train",
]  # fmt: skip

register_all()

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
