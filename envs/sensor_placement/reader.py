"""A sensor placement from the user's readings, with their gaps filled, or from a generated field."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import checks
from ...arrays import Array
from ...errors import InputError, UnusableElementError
from ...files import Numbers, Readings, read_numbers, read_readings
from ...files.aliases import LabelsLike, NumbersLike, TableLike
from ...files.assumptions import assume, report_columns
from ...files.numerals import parse
from ...files.options import optional_numbers, spread
from ...files.roles import plain_name
from ...problems.observed import find_described, interpret
from ...problems.world import Outcome
from ..reading.quotas import read_quota
from .generator import random_field
from .problem import SensorPlacement, SensorState

PAPERS_WIDTHS = {"temperature": 2, "humidity": 5, "light": 100}  # Of Ohsaka and Yoshida's bins.
LAB = "intel-lab"
LAB_RANGES = {"temperature": (-10, 50), "humidity": (0, 100), "light": (0, 200_000)}  # Dying batteries give others.
ANY_READING = (-1e300, 1e300)


def sensor_placement(
    rng: np.random.Generator,
    *,
    readings: TableLike | None = None,
    bins: NumbersLike | None = None,
    ranges: TableLike | None = None,
    exclude: LabelsLike | None = None,
    n_steps: int | None = None,
    n_locations: int | None = None,
    n_kinds: int | None = None,
    costs: NumbersLike | None = None,
    budget: NumbersLike | None = 10,
    feedback: bool = False,
) -> SensorPlacement:
    """Build the instance that the options describe. `SensorPlacementEnv` documents them."""
    if readings is None:
        field = _generated_field(rng, n_steps, n_locations, n_kinds)
        bins = 1 if bins is None else bins
    elif (n_steps, n_locations, n_kinds) != (None, None, None):
        raise InputError("n_steps, n_locations and n_kinds size a generated field: leave them out with readings")
    else:
        field = read_readings(readings)
        report_columns(field.columns)

    all_locations = field.places
    if exclude is not None:
        field = _without(field, exclude)
    limits = _read_ranges(field, ranges)
    field = _fill_gaps(field, limits.values)
    widths, bin_notes = _bin_widths(field, optional_numbers("bins", bins))

    # With prices the budget is money, and no quota holds.
    quota, quota_notes = read_quota(budget if costs is None else None, field.kinds)
    feedback = checks.switch("feedback", feedback)
    notes = field.notes + limits.notes + bin_notes + quota_notes
    problem = SensorPlacement(field.places, field.kinds, field.values, widths, quota, feedback, notes)
    if costs is None:
        return problem
    return _with_costs(problem, costs, budget, all_locations)


def _generated_field(
    rng: np.random.Generator, n_steps: int | None, n_locations: int | None, n_kinds: int | None
) -> Readings:
    n_steps = checks.whole("n_steps", 500 if n_steps is None else n_steps)
    n_locations = checks.whole("n_locations", 30 if n_locations is None else n_locations)
    n_kinds = checks.whole("n_kinds", 3 if n_kinds is None else n_kinds)
    return Readings(random_field(rng, n_steps, n_locations, n_kinds), range(n_locations), range(1, n_kinds + 1))


def _without(field: Readings, exclude: LabelsLike | None) -> Readings:
    listed = exclude if isinstance(exclude, (list, tuple)) else [exclude]
    names = {str(name) for name in listed}
    kept = [index for index, place in enumerate(field.places) if str(place) not in names]
    if not kept or len(field.places) - len(kept) < len(names):
        raise InputError(f"exclude is {exclude!r}: name sensors that the readings have, and not all of them")
    return field._replace(values=field.values[:, kept], places=[field.places[index] for index in kept])


def _read_ranges(field: Readings, ranges: TableLike | None) -> Numbers:
    """Return the lowest and the highest good reading: one pair, or a pair for each kind."""
    names_lab = isinstance(ranges, str) and ranges == LAB
    if names_lab or (ranges is None and field.from_lab):
        ranges = [LAB_RANGES.get(plain_name(kind), ANY_READING) for kind in field.kinds]
    given = read_numbers("ranges", ANY_READING if ranges is None else ranges).by(field.kinds)
    limits = given.values
    n_kinds = len(field.kinds)
    if limits.shape not in ((2,), (n_kinds, 2)) or np.any(limits[..., 0] > limits[..., 1]):
        raise InputError(f"ranges is {ranges!r}: give [low, high], or {n_kinds} such pairs, one per kind")
    return given


def _fill_gaps(field: Readings, limits: Array) -> Readings:
    """Carry the last good reading forward, and the first one back. A reading outside `limits` is a gap."""
    values = field.values
    good = (values >= limits[..., 0]) & (values <= limits[..., 1])
    if good.all():
        return field
    _refuse_silent_sensors(field, good)

    sentence = f"{np.count_nonzero(~good):,} gaps are filled with the last reading"
    outside = ~good & ~np.isnan(values)
    if outside.any():
        n_rows = outside.any(axis=2).sum()
        sentence += f"; {outside.sum():,} of them, in {n_rows:,} rows, were readings outside their range"
    assume(f"{sentence}.")

    steps = np.arange(len(values))[:, None, None]
    last_good = np.maximum.accumulate(np.where(good, steps, good.argmax(axis=0)))
    return field._replace(values=np.take_along_axis(values, last_good, axis=0))


def _refuse_silent_sensors(field: Readings, good: Array) -> None:
    silent = np.argwhere(~good.any(axis=0)).tolist()
    if not silent:
        return
    location, kind = silent[0]
    names = ", ".join(dict.fromkeys(str(field.places[place]) for place, _ in silent[:20]))
    raise UnusableElementError(
        f"sensor {field.places[location]} has no usable reading of {field.kinds[kind]}: "
        f"give exclude as [{names}], or wider ranges"
    )


def _bin_widths(field: Readings, bins: Numbers | None) -> tuple[Array, tuple[str, ...]]:
    """Return each kind's width of a bin, and notes on what was read."""
    if bins is None:
        return _assumed_widths(field), ()
    given = bins.by(field.kinds)
    widths = given.values
    if widths.shape not in ((), (len(field.kinds),)):
        raise InputError(f"bins has shape {widths.shape}: give one width, or {len(field.kinds)}, one per kind")
    given.require(widths > 0, "is not above 0: give the width of a bin")
    return np.broadcast_to(widths, len(field.kinds)), bins.notes


def _assumed_widths(field: Readings) -> Array:
    """Return for each kind the paper's width, or else 1 for whole numbers, or else one standard deviation."""
    papers = np.array([PAPERS_WIDTHS.get(plain_name(kind), 0) for kind in field.kinds])
    is_whole = np.all(field.values % 1 == 0, axis=(0, 1))
    deviations = np.maximum(field.values.std(axis=(0, 1)), 1e-9)
    widths = np.where(papers > 0, papers, np.where(is_whole, 1, deviations))
    if len(widths) == 1:
        chosen = f"{widths[0]:.4g}"
    else:
        chosen = ", ".join(f"{kind} {width:.4g}" for kind, width in zip(field.kinds, widths, strict=True))
    assume(f"Readings count as alike within a bin, of width {chosen} (give bins).")
    return widths


def _with_costs(
    problem: SensorPlacement, costs: NumbersLike | None, budget: NumbersLike | None, all_locations: Sequence[Any]
) -> SensorPlacement:
    """Return the problem with prices and a budget in money. Their table may also list excluded locations."""
    given = read_numbers("costs", costs).by(problem.labels, spare=all_locations, noun="location")
    given.require(given.values >= 0, "is negative: give a price of 0 or more")
    prices = spread(given, len(problem.labels), 1)[:, 0]
    priced = problem.with_prices(prices, checks.number("budget", budget))
    return priced.with_notes(problem.notes + given.notes)


@interpret.register(SensorState)
def _read_outcome(state: SensorState, action: int, seen: Sequence[str]) -> Outcome:
    """Return the outcome that a user reported. With feedback they give the reading, and the outcome is its bin."""
    problem = state.problem
    if not problem.informative:
        return find_described(state, action, seen)
    reading = parse(seen[0]) if len(seen) == 1 else None
    if reading is None:
        raise InputError("give the sensor's one reading, as a number")
    wanted = math.floor(reading / problem.widths[action % problem.n_levels] + 1e-9)
    for _, outcome in state.outcomes(action):
        if problem.bin_of(action, outcome[0]) == wanted:
            return outcome
    raise InputError(f"no moment in the data has {seen[0]} beside the earlier readings: give wider bins")
