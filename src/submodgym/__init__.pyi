# The whole public interface. `__init__.py` reads this list.
from .agents.base import Agent as Agent
from .agents.factory import make_agent as make_agent
from .agents.history import format_history as format_history
from .agents.shielded import ShieldWrapper as ShieldWrapper
from .agents.training import train as train
from .agents.training.graph_policy import GraphPolicy as GraphPolicy
from .envs.base import SubmodularEnv as SubmodularEnv
from .envs.custom import register_application as register_application
from .envs.gains import GainsWrapper as GainsWrapper
from .envs.graph import GraphWrapper as GraphWrapper
from .envs.registry import TASKS as TASKS
from .envs.sb3 import SB3VecEnv as SB3VecEnv
from .errors import InputError as InputError
from .evaluation.comparison import compare as compare
from .evaluation.planning.advice import Advice as Advice
from .evaluation.planning.advice import advise as advise
from .evaluation.planning.outputs import PlanResult as PlanResult
from .evaluation.planning.planner import plan as plan
from .evaluation.result import Result as Result
from .evaluation.suite.run import benchmark as benchmark
from .evaluation.suite.scores import Scores as Scores
from .files import DataFile as DataFile
from .policies.base import Guarantee as Guarantee
from .policies.optimal import exact_optimum as exact_optimum
from .problems.assignment.function import FunctionProblem as FunctionProblem
from .problems.assignment.function import check_k_submodular as check_k_submodular
from .problems.base import Problem as Problem
from .problems.base import State as State
from .problems.base import World as World
from .problems.counterexample import Counterexample as Counterexample
from .problems.coverage import Coverage as Coverage
from .problems.items.base import ItemProblem as ItemProblem
from .problems.lattice.base import LatticeProblem as LatticeProblem
from .problems.lattice.base import LatticeState as LatticeState
from .problems.premises.check import check_premises as check_premises

__version__: str
