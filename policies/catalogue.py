"""Every policy by name, and the checks on their options."""

from collections.abc import Callable
from functools import partial
from typing import Any

from .. import checks
from ..problems.assignment import AssignmentProblem
from ..problems.derived import max_steps
from ..problems.family_traits import is_monotone
from ..problems.problem import Problem
from . import (
    bayes_greedy,
    ens,
    general,
    index,
    items,
    lattice,
    local_search,
    lookahead,
    nonadaptive,
    optimal,
    provable_plan,
    replan,
    search_rules,
    size_constrained,
    unconstrained,
)
from .base import Guarantee, Policy
from .type_rules import RULES


def _long(problem: Problem) -> bool:
    """Whether a pass over every action at every step is too much for a default comparison."""
    return bool(problem.n_purchases * problem.n_levels * min(problem.budget, max_steps(problem)) > 2e7)


def _slow_relaxation(problem: Problem) -> bool:
    """Whether continuous greedy is too much for a default comparison."""
    return bool(problem.size > 300_000)


def _greedy_guarantees(problem: Problem, skip: bool = True) -> list[Guarantee]:
    """Adaptive greedy has a proof only on assignments, and only if it skips what does not fit."""
    if isinstance(problem, AssignmentProblem) and skip:
        return size_constrained.adaptive_guarantees(problem)
    return []


POLICIES = {
    "optimal": Policy(
        optimal.optimal, None, "the optimum", optimal.guarantees, optimal.objection, obeys=True, memoryless=True
    ),
    "insensitive-greedy": Policy(
        lattice.insensitive_greedy,
        "lattice",
        "0.3161 of the best plan; 0.1539 of the best policy",
        lattice.hard_guarantees,
    ),
    "insensitive-greedy-soft": Policy(
        lattice.insensitive_greedy_soft,
        "lattice",
        "0.6321 of the best plan; 0.3078 of the best policy",
        lattice.soft_guarantees,
        soft=True,
    ),
    "sensitive-greedy": Policy(lattice.sensitive_greedy, "lattice", slow=_long, obeys=True, memoryless=True),
    "nonadaptive-greedy": Policy(
        nonadaptive.nonadaptive_greedy,
        "lattice",
        "0.3161 of the best plan; 0.6321 with enumerate=3",
        nonadaptive.guarantees,
        nonadaptive.objection,
        planned=True,
    ),
    "index": Policy(index.index, "lattice", objection=index.objection, obeys=True, memoryless=True),
    "ens": Policy(ens.ens, "lattice", objection=ens.objection, obeys=True, memoryless=True),
    "kernel-greedy": Policy(
        search_rules.kernel_greedy,
        "lattice",
        objection=ens.objection,
        obeys=True,
        memoryless=True,
        ranking=search_rules.target_scores,
    ),
    "two-sided-greedy": Policy(
        search_rules.two_sided_greedy,
        "lattice",
        objection=ens.objection,
        obeys=True,
        memoryless=True,
        ranking=search_rules.log_shares,
    ),
    "lookahead": Policy(
        lookahead.lookahead, "lattice", objection=lookahead.objection, slow=_long, obeys=True, memoryless=True
    ),
    "crs": Policy(items.crs, "items", "0.1106 of the best policy", items.crs_guarantees, slow=_slow_relaxation),
    "crs-fill": Policy(items.crs_fill, "items", slow=_slow_relaxation),
    "mean-ratio-greedy": Policy(items.mean_ratio_greedy, "items", obeys=True, memoryless=True),
    "bayes-greedy": Policy(
        bayes_greedy.bayes_greedy, "items", objection=bayes_greedy.objection, obeys=True, memoryless=True
    ),
    "k-greedy": Policy(
        size_constrained.k_greedy,
        "assignment",
        "1/2 of the best plan; 1/3 with budgets per type",
        size_constrained.greedy_guarantees,
        planned=True,
    ),
    "k-stochastic-greedy": Policy(
        size_constrained.k_stochastic_greedy,
        "assignment",
        "as k-greedy, with probability 1 - delta",
        size_constrained.stochastic_guarantees,
        slow=lambda problem: problem.size > 200_000 or not is_monotone(problem),
        planned=True,
    ),
    "randomized-greedy": Policy(
        unconstrained.randomized_greedy,
        "assignment",
        "over 1/2 of the best plan for 3 types or more, by rule",
        unconstrained.randomized_guarantees,
        unconstrained.objection,
        planned=True,
    ),
    "derandomized-greedy": Policy(
        unconstrained.derandomized_greedy,
        "assignment",
        "k/(2k-1) of the best plan if monotone, else k/(3k-2)",
        unconstrained.derandomized_guarantees,
        unconstrained.objection,
        slow=lambda problem: problem.n_purchases > 400 or problem.not_k_submodular is not None,
        planned=True,
    ),
    "single-type": Policy(
        size_constrained.single_type,
        "assignment",
        objection=size_constrained.type_objection,
        slow=lambda problem: not is_monotone(problem),
        merges_budgets=True,
        planned=True,
    ),
    "degree": Policy(size_constrained.degree, "assignment", objection=size_constrained.degree_objection, planned=True),
    "density-greedy": Policy(
        general.density_greedy,
        None,
        "on monotone assignments, 1/2 of the best policy; 1/3 with budgets per type",
        _greedy_guarantees,
        slow=_long,
        obeys=True,
        memoryless=True,
    ),
    "gain-greedy": Policy(
        general.gain_greedy,
        None,
        "as density-greedy",
        _greedy_guarantees,
        slow=lambda problem: problem.family.name == "assignment" or _long(problem),  # It would repeat density-greedy.
        obeys=True,
        memoryless=True,
    ),
    "local-search": Policy(
        local_search.local_search,
        None,
        "that of the plan it starts from",
        provable_plan.guarantees,
        slow=lambda problem: True,
        obeys=True,
        planned=True,
    ),
    "replan": Policy(
        replan.replan, None, "that of its first plan", provable_plan.guarantees, slow=lambda problem: True, obeys=True
    ),
    "random": Policy(general.random, None, obeys=True, memoryless=True),
}


def _rule(name: str, value: object) -> str:
    """Check the option `rule`, which is a letter in either case, or "optimal" for E."""
    if isinstance(value, str) and len(value) == 1:
        value = value.upper()
    rule = checks.choice(name, value, (*RULES, "optimal"))
    return "E" if rule == "optimal" else rule


OPTION_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "denominator": partial(checks.choice, choices=("full", "incremental")),
    "enumerate": partial(checks.whole, low=0, high=3),
    "relaxation": partial(checks.choice, choices=("stochastic", "plain")),
    "step": partial(checks.number, low=1e-5, high=1),
    "samples": partial(checks.whole, high=10**6),
    "delta": partial(checks.number, low=1e-12, high=0.999),
    "effort": partial(checks.number, low=0, high=10**4),
    "bonus": partial(checks.number, high=1000),
    "shrinkage": partial(checks.number, low=0.01, high=1),
    "thrift": partial(checks.number, high=1000),
    "a": checks.positive,
    "b": checks.positive,
    "c": partial(checks.number, low=1e-4, high=1e4),
    "width": partial(checks.number, low=1e-4, high=1e4),
    "scaling": partial(checks.choice, choices=search_rules.SCALINGS),
    "decay": partial(checks.number, high=10),
    "second": partial(checks.number, high=1000),
    "skip": checks.switch,
    "type": checks.whole,
    "rule": _rule,
    "fill": checks.switch,
    "lazy": checks.switch,
    "depth": partial(checks.whole, low=0, high=100),
    "discount": partial(checks.number, high=1),
    "share": partial(checks.number, high=1),
    "density": partial(checks.number, high=1000),
}
