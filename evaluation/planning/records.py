"""What a plan and a round of advice hold. The manual's pages on each describe the keys."""

from dataclasses import dataclass, field
from typing import Any

from ...envs.maps import Served
from ..records import INLINE, UNSTORED, Record, Stamped, StoredGuarantee, optional

EXACTLY = "exact"  # How a plan is valued where a formula gives its value.
BY_MODEL = "by the model"  # The same, where real outcomes depart from the model that the formula rests on.


@dataclass(frozen=True, kw_only=True)
class PurchaseRow(Record):
    """One element of a plan. `gain` is what it adds to the rows before it."""

    label: str
    count: int
    cost: float
    gain: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Valuation(Record):
    """Purchases, with what they cost and what they are worth."""

    purchases: list[PurchaseRow]
    spend: float
    value: float
    ci95: list[float]
    valued: str  # `EXACTLY`, `BY_MODEL`, or on which samples.

    @property
    def margin(self) -> float:
        """Half the width of the value's interval."""
        return self.ci95[1] - self.value


@dataclass(frozen=True, kw_only=True, eq=False)
class SiteFigures(Record):
    """What a plan of sites does for the places: the share that it covers, or how far they are from a site."""

    share_covered: float | None = optional()
    mean_distance: float | None = optional(beside="unserved_places")  # None too if no place is served.
    unserved_places: float | None = optional()


@dataclass(frozen=True, kw_only=True, eq=False)
class CurvePoint(Valuation):
    """Our plan at one of several budgets."""

    budget: float
    by_type: list[int] | None


@dataclass(frozen=True, kw_only=True, eq=False)
class GivenPlan(SiteFigures, Valuation):
    """The user's own plan."""

    breaks: list[str] = field(default_factory=list)  # The limits that it does not keep to.


@dataclass(frozen=True, kw_only=True)
class PlanBound(Record):
    """What no plan passes, and how that was shown."""

    at_most: float
    method: str


@dataclass(frozen=True, kw_only=True)
class Certificate(Record):
    """The share of the best plan that a plan surely reaches or, in `uncertified`, why none can be given."""

    certified_plan: float | None = None
    exact: bool = False
    best_plan: PlanBound | None = None
    uncertified: str | None = optional()


@dataclass(frozen=True, kw_only=True)
class Adapting(Record):
    """How much more than the plan `advise` earns. `gain` is None where measuring it would be slow."""

    agent: str | None = None
    episodes: int = 0
    gain: float | None = None
    ci95: list[float] | None = None


@dataclass(frozen=True, kw_only=True)
class GroupSpend(Record):
    """What a plan buys in one group."""

    name: str
    count: int
    spend: float


@dataclass(frozen=True, kw_only=True)
class LimitUse(Record):
    """What a plan uses of one limit."""

    name: str
    at_least: float | None
    at_most: float | None
    used: float
    binds: bool


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PlanRecord(SiteFigures, Valuation, Stamped):
    """A plan, with what was asked and all that was found."""

    env: str
    options: dict[str, Any]
    seed: int
    notes: list[str]
    assumed: list[str] = field(default_factory=list)
    unit: str
    budget: float
    by_type: list[int] | None
    target: float | None = optional()
    least_spend: float | None = optional()  # No plan reaches the target for less.
    opening: float = 0.0  # The value of the start.
    way_back: float = 0.0
    groups: list[GroupSpend] = field(default_factory=list)
    limits: list[LimitUse] = field(default_factory=list)
    may_fail: list[str] = field(default_factory=list)  # The lower limits that it does not surely meet.
    map: dict[str, Any] | None = None  # As `paint_map` takes it.
    places: Served | None = field(default=None, metadata=UNSTORED)  # There may be millions.
    costs_may_fall: bool
    unspent: str | None = None
    method: str
    choices_fixed: bool
    certificate: Certificate = field(metadata=INLINE)
    least_mean_distance: float | None = optional(beside="unserved_places")
    adapting: Adapting | None
    given: GivenPlan | None
    curve: list[CurvePoint]


@dataclass(frozen=True, kw_only=True, eq=False)
class AdviceRecord(Stamped):
    """Advice as it is stored. `value` is what the history has earned, and `gain` what the purchases would add."""

    agent: str
    purchases: list[PurchaseRow]
    spend: float
    gain: float
    value: float
    remaining: float
    unit: str
    diverted_at: str | None
    guarantees: list[StoredGuarantee]
    may_fail: list[str]
    notes: list[str]
    assumed: list[str]
