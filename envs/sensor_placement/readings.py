"""Sensor readings by (time, location, kind): generated, with gaps filled, and binned."""

from typing import Any

import numpy as np

from ... import checks
from ...arrays import Array
from ...errors import InputError, UnusableElementError
from ...files import Numbers, Readings, read_numbers
from ...files.assumptions import assume
from ...files.roles import plain_name

PAPERS_WIDTHS = {"temperature": 2, "humidity": 5, "light": 100}  # Of Ohsaka and Yoshida's bins.
LAB = "intel-lab"
LAB_RANGES = {"temperature": (-10, 50), "humidity": (0, 100), "light": (0, 200_000)}  # Dying batteries give others.
ANY_READING = (-1e300, 1e300)


def generate(rng: np.random.Generator, n_steps: int, n_locations: int, n_kinds: int) -> Readings:
    """Each kind is a sum of eight smooth waves over the unit square, half of them shared by all kinds."""
    checks.room_for("the generated readings", n_steps * n_locations * n_kinds, 48)
    points = rng.random((n_locations, 2))
    waves = np.cos(points @ rng.normal(0, 2.5, (2, 8 * n_kinds)) + rng.uniform(0, 2 * np.pi, 8 * n_kinds))
    waves = waves.reshape(n_locations, n_kinds, 8) * rng.uniform(0.4, 1, (n_locations, n_kinds, 1))
    drivers = rng.standard_normal((n_kinds, n_steps, 8))
    drivers[1:, :, :4] = drivers[0, :, :4]
    field = (drivers @ waves.transpose(1, 2, 0)).transpose(1, 2, 0) / 6 + 0.5
    return Readings(field, range(n_locations), range(1, n_kinds + 1))


def without(readings: Readings, exclude: Any) -> Readings:
    names = {str(name) for name in (exclude if isinstance(exclude, (list, tuple)) else [exclude])}
    kept = [index for index, place in enumerate(readings.places) if str(place) not in names]
    if not kept or len(readings.places) - len(kept) < len(names):
        raise InputError(f"exclude is {exclude!r}: name sensors that the readings have, and not all of them")
    return readings._replace(values=readings.values[:, kept], places=[readings.places[index] for index in kept])


def fill_gaps(readings: Readings, ranges: Any) -> Readings:
    """Carry the last good reading forward, and the first one back."""
    values, k = readings.values, len(readings.kinds)
    if ranges == LAB if isinstance(ranges, str) else ranges is None and readings.from_lab:
        ranges = [LAB_RANGES.get(plain_name(kind), ANY_READING) for kind in readings.kinds]
    given = read_numbers("ranges", ANY_READING if ranges is None else ranges).by(readings.kinds)
    limits, readings = given.values, readings._replace(notes=readings.notes + given.notes)
    if limits.shape not in ((2,), (k, 2)) or np.any(limits[..., 0] > limits[..., 1]):
        raise InputError(f"ranges is {ranges!r}: give [low, high], or {k} such pairs, one per kind")
    good = (values >= limits[..., 0]) & (values <= limits[..., 1])
    if good.all():
        return readings
    if silent := np.argwhere(~good.any(axis=0)).tolist():
        places = ", ".join(dict.fromkeys(str(readings.places[place]) for place, _ in silent[:20]))
        raise UnusableElementError(
            f"sensor {readings.places[silent[0][0]]} has no usable reading of {readings.kinds[silent[0][1]]}: "
            f"give exclude as [{places}], or wider ranges"
        )
    last = np.maximum.accumulate(np.where(good, np.arange(len(values))[:, None, None], good.argmax(axis=0)))
    wild = ~good & ~np.isnan(values)
    outside = f"; {wild.sum():,} of them, in {wild.any(axis=2).sum():,} rows, were readings outside their range"
    assume(f"{np.count_nonzero(~good):,} gaps are filled with the last reading{outside * bool(wild.any())}.")
    return readings._replace(values=np.take_along_axis(values, last, axis=0))


def bin_widths(readings: Readings, bins: Numbers | None) -> Array:
    """As given; or by kind the paper's width, 1 for whole numbers, and else one standard deviation."""
    if bins is None:
        usual = np.array([PAPERS_WIDTHS.get(plain_name(kind), 0) for kind in readings.kinds])
        whole = np.all(readings.values % 1 == 0, axis=(0, 1))
        return np.where(usual > 0, usual, np.where(whole, 1, np.maximum(readings.values.std(axis=(0, 1)), 1e-9)))
    given = bins.by(readings.kinds)
    widths = given.values
    if widths.shape not in ((), (len(readings.kinds),)):
        raise InputError(f"bins has shape {widths.shape}: give one width, or {len(readings.kinds)}, one per kind")
    given.require(widths > 0, "is not above 0: give the width of a bin")
    return np.broadcast_to(widths, len(readings.kinds))
