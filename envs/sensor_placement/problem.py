"""Sensor placement: put sensors of several kinds where their readings tell most.

With X(e, t) the binned reading of kind t at location e, at a uniformly random time step:

    f(x) = H(X(e, x(e)) for every location e that has a sensor)

where H is the joint entropy, in bits. The source is Ohsaka and Yoshida, *Monotone k-Submodular Function Maximization
with Size Constraints*, section 5.2.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.dynamics import Dynamics
from ...engine.jit import inlined, wide
from ...engine.ledger import Ledger
from ...engine.streams import derive
from ...errors import InputError
from ...problems.assignment import AssignmentProblem, AssignmentState, Quota
from ...problems.compiled import CompiledState
from ...problems.derived import log_states, without_feedback
from ...problems.world import Outcome
from . import partition as entropy
from .partition import N_POSSIBLE, Codes, EntropyPlan, Partition

MOST_CODES = 2**16  # Of one sensor. A code is the number of a bin, from 0.
MOST_PLAIN_CODES = 256  # Where the bins span more, only those that occur are numbered.
MOST_KEPT = 10**6  # Gains that are remembered from earlier states.


class Field(NamedTuple):
    """What the compiled steps read of an instance."""

    codes: Codes
    feedback: bool


class Observed(NamedTuple):
    """The part of a state that the compiled steps change."""

    partition: Partition  # With feedback: one block, of the moments that agree with what was read.
    readings: Array  # By location: 0, or 1 plus the code that was read.


@inlined
def _draw(data: Field, live: Observed, ledger: Ledger, variable: int, key: int, out: Array) -> int:
    """With feedback, write to `out` what the sensor reads at the hidden present. Return the outcome's length.

    The present is the time step with the least hash. So it is always among those left, and uniform among them.
    """
    if not data.feedback:
        return 0
    least_hash = wide(2**63 - 1)
    present = wide(0)
    for place in range(live.partition.counts[N_POSSIBLE]):
        step = wide(live.partition.steps[place])
        step_hash = derive(key, step)
        if step_hash <= least_hash:
            least_hash = step_hash
            present = step
    out[0] = data.codes.table[variable, present]
    return 1


@inlined
def _reveal(data: Field, live: Observed, ledger: Ledger, variable: int, outcome: Array) -> float:
    """Return the rise in entropy. With feedback, keep the time steps that agree, and return the reading's surprise."""
    partition = live.partition
    if not data.feedback:
        return entropy.refine(data.codes, partition, variable)
    code = outcome[0]
    before = partition.counts[N_POSSIBLE]
    kept = 0
    for place in range(before):
        step = partition.steps[place]
        partition.steps[kept] = step
        kept += data.codes.table[variable, step] == code  # One that disagrees is overwritten.
    partition.ends[0] = kept
    partition.counts[N_POSSIBLE] = kept
    n_kinds = len(data.codes.table) // len(live.readings)
    live.readings[variable // n_kinds] = code + 1
    return math.log2(before / kept)


class SensorPlacement(AssignmentProblem):
    """Locations that may each get a sensor of one kind.

    Parameters
    ----------
    labels, kinds : sequence
        The names of the locations, and of the kinds of sensor.
    readings : array of shape (time steps, locations, kinds)
        What was recorded, with no gaps.
    widths : array of shape (kinds,)
        The width of a bin. Readings in one bin count as alike.
    feedback : bool
        Whether a placed sensor shows what it reads at the hidden present.
    budget, notes
        As in `AssignmentProblem`.
    """

    unit = "bits"

    def __init__(
        self,
        labels: Sequence[Any],
        kinds: Sequence[Any],
        readings: Array,
        widths: Array,
        budget: Quota,
        feedback: bool,
        notes: tuple[str, ...] = (),
    ) -> None:
        super().__init__(labels, kinds, budget, notes=notes)
        self.widths = widths
        self.informative = feedback
        binned = np.floor(readings / widths + 1e-9).reshape(len(readings), -1).T
        self.lowest = binned.min(axis=1)
        self.bins = None
        table = binned - self.lowest[:, None]
        if table.max() >= MOST_PLAIN_CODES:
            self.bins = [np.unique(row) for row in binned]
            table = np.array([np.searchsorted(bins, row) for bins, row in zip(self.bins, binned, strict=True)])
        if table.max() >= MOST_CODES:
            raise InputError(f"a sensor's readings fall in more than {MOST_CODES:,} bins: give wider bins")
        self.data = Field(entropy.build_codes(table), feedback)
        self.broken_premise = None
        if feedback:
            self.broken_premise = "one reading can raise another sensor's worth: it is not adaptive submodular"

    def start(self) -> SensorState:
        """Return the state in which no sensor is placed."""
        return SensorState(self)

    @property
    def size(self) -> int:
        """The number of recorded readings."""
        return int(self.data.codes.table.size)

    def trivial_bound(self) -> tuple[str, float]:
        """Return the joint entropy of every kind at every location, since more sensors never tell less."""
        counts = np.unique(self.data.codes.table, axis=1, return_counts=True)[1]
        return "entropy of all readings", float(counts @ np.log2(counts.sum() / counts) / counts.sum())

    def blind_copy(self) -> SensorPlacement:
        """Return a copy without feedback, whose rewards are entropies: the expected surprises of the readings."""
        with self._edited_copy() as blind:
            blind.informative = False
            blind.broken_premise = None
            blind.data = self.data._replace(feedback=False)
        return blind

    def bin_of(self, variable: int, code: int) -> float:
        """Return the bin that a sensor's code stands for, as a multiple of the bins' width."""
        return float(self.lowest[variable] + code if self.bins is None else self.bins[variable][code])


@log_states.register(SensorPlacement)
def _log_states(problem: SensorPlacement) -> float:
    n_steps = problem.data.codes.table.shape[1]
    without_readings = problem.family.log_states(problem) + math.log1p(n_steps / 1000)
    if not problem.informative:
        return without_readings
    return without_readings + min(math.log(n_steps), problem.budget * math.log(problem.data.codes.n_codes))


@without_feedback.register
def _blind_twin(problem: SensorPlacement) -> SensorPlacement | None:
    return problem.blind_copy() if problem.informative else None


class SensorState(CompiledState, AssignmentState):
    """The sensors placed. With feedback, an outcome is `(code,)`: the number of the bin that the sensor reads."""

    problem: SensorPlacement
    dynamics = Dynamics(_draw, _reveal)

    def __init__(self, problem: SensorPlacement) -> None:
        super().__init__(problem)
        self.live = Observed(entropy.whole_partition(problem.data.codes), np.zeros(len(problem.labels), np.int32))

    def revealed(self) -> dict[str, tuple[Array, float]]:
        """With feedback, return each location's code plus 1, or 0 without a sensor, with the highest value."""
        return {"readings": (self.live.readings, MOST_CODES)} if self.data.feedback else {}

    def moments(self) -> Array:
        """With feedback, return the time steps that agree with all that was read."""
        return np.asarray(self.live.partition.steps[: self.live.partition.counts[N_POSSIBLE]])

    def outcomes(self, action: int) -> Iterable[tuple[float, Outcome]]:
        """List what the sensor could read, each with its share of the time steps still possible."""
        if not self.data.feedback:
            return [(1.0, ())]
        moments = self.moments()
        counts = np.bincount(self.data.codes.table[action, moments]).tolist()
        return [(count / len(moments), (code,)) for code, count in enumerate(counts) if count]

    def pair_gains(self) -> Array:
        """Return each sensor's gain, with shape (locations, kinds). States recur, so the latest gains are kept."""
        known: dict[bytes, Array] = self.problem.cached("gains by state", dict)
        key = self.key()
        gains = known.get(key)
        if gains is None:
            if len(known) * self.problem.n_purchases > MOST_KEPT:
                known.clear()
            gains = super().pair_gains()
            known[key] = gains
        return gains.copy()

    def plan(self) -> EntropyPlan:
        """Return an empty plan of further sensors."""
        return EntropyPlan(self.levels, self.data.codes, self.live.partition)

    def describe(self, action: int, outcome: Outcome) -> list[str]:
        """Return the lower edge of the bin that was read."""
        width = self.problem.widths[action % self.problem.n_levels]
        return [f"{self.problem.bin_of(action, code) * width:.15g}" for code in outcome]
