"""An instance of power allocation, from a user's options."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ...arrays import Array
from ...errors import InputError
from ...files import Numbers, name_elements, read_numbers
from ...files.aliases import NumbersLike, TableLike
from ...files.assumptions import assume
from ...files.lengths import in_units
from ...files.options import is_generated, optional_numbers
from ...files.places import Places, require_map
from ...problems.geometry import Locations
from ..reading.origin import by_element
from ..reading.places import locations_of, optional_places
from ..reading.slots import read_slots
from . import generator
from .crowds import Crowd, build_crowd
from .geography import CellMap, Grid, grid_over, in_metres
from .problem import KnownUsers, PowerAllocation

_NOT_METRES = re.compile(r"(?i)(\b|_)(km|mi|miles|ft)\b")


class _Region(NamedTuple):
    """Where the stations and the users are."""

    layout: CellMap
    grid: Grid  # It spans the map even where the cells are the users' own positions.
    means: Array  # By cell: the mean number of users.


def power_allocation(
    rng: np.random.Generator,
    *,
    stations: int | TableLike | None = None,
    users: NumbersLike | None = None,
    radii: NumbersLike | None = None,
    costs: NumbersLike = 1.0,
    clustered: bool = False,
    budget: float = 25,
    budget_mode: str = "hard",
    grid: int | None = None,
    districts: int = 4,
    gamma_shape: float = 0.5,
    max_users: int | None = None,
) -> PowerAllocation:
    """Build the instance that the options describe. `PowerAllocationEnv` documents them."""
    station_table = optional_places(stations, "stations")
    user_table = optional_places(users, "users", peopled=True)
    tables = [table for table in (station_table, user_table) if table]
    prices = read_numbers("costs", costs)
    unit = locations_of(tables[0]).unit if tables else None
    given_radii = optional_numbers("radii", in_units("radii", radii, unit))
    by_station = by_element(prices) or by_element(given_radii, by_level=True)
    _require_what_the_data_needs(stations, users, radii, station_table, user_table, by_station)

    names = _station_names(stations, station_table)
    region = _region(rng, station_table, user_table, len(names), users, grid)
    labels = name_elements(names, given_radii, prices)
    if given_radii is None:
        given_radii = _usual_radii(region.grid, len(names), prices, is_generated(radii))
    crowd = _crowd(region, clustered, districts, gamma_shape, max_users)
    users_are_known = region.layout.grid is None and not clustered and max_users is None
    if user_table and not users_are_known:
        assume("The users of each cell are a Poisson count, whose mean is the number that you list there.")

    given_radii = given_radii.by(labels)
    if any(table.degrees for table in tables):
        _require_metres(given_radii)
    radii_by_level = _radii_table(given_radii, len(labels))
    require_map(tables, float(radii_by_level[:, 0].min()))
    offer = read_slots(labels, radii_by_level.shape[1], prices, budget)

    table_notes = tuple(note for table in tables for note in table.notes)
    kind = KnownUsers if users_are_known else PowerAllocation
    return kind(
        labels,
        region.layout,
        radii_by_level,
        crowd,
        budget,
        offer.costs,
        budget_mode,
        station_locations=locations_of(station_table) if station_table else None,
        notes=table_notes + given_radii.notes + offer.notes,
    )


def _require_what_the_data_needs(
    stations: int | TableLike | None,
    users: NumbersLike | None,
    radii: NumbersLike | None,
    station_table: Places | None,
    user_table: Places | None,
    by_station: Numbers | None,
) -> None:
    """Refuse to generate an option that was left out beside the user's own data."""
    if stations is None and (user_table or by_station):
        raise InputError("stations is missing beside your data: give their table, or a number to have them generated")
    if users is None and station_table:
        raise InputError("users is missing beside your stations: give their table, or a number to have them generated")
    if radii is None and (station_table or user_table):
        raise InputError("radii is missing beside your data: give how far a station reaches, at one level or several")


def _station_names(count: object, table: Places | None) -> Sequence[Any]:
    if table:
        return table.labels
    return range(checks.whole("stations", generator.USUAL_STATIONS if count is None else count, high=10**6))


def _region(
    rng: np.random.Generator,
    station_table: Places | None,
    user_table: Places | None,
    n_stations: int,
    n_users: NumbersLike | None,
    across: int | None,
) -> _Region:
    """Lay the tables on one flat map, and generate what has no table. `n_users` counts only without one of users."""
    given = [locations_of(table) for table in (station_table, user_table) if table]
    flat = _on_one_plane(given)
    size = checks.whole("grid", generator.usual_across(n_stations) if across is None else across, high=10_000)
    grid = grid_over(np.concatenate(flat) if flat else np.eye(2), size)
    stations = flat[0] if station_table else generator.random_stations(rng, grid, n_stations)

    if user_table is None:
        total = checks.number("users", generator.usual_users(n_stations) if n_users is None else n_users, high=1e8)
        means = total * generator.random_shares(rng, grid)
    elif across is not None:
        means = grid.counts(flat[-1], _people(user_table))
    else:
        on_globe = (given[0], given[1]) if station_table and station_table.degrees else None
        return _Region(CellMap(stations, flat[-1], None, on_globe), grid, _people(user_table))
    return _Region(CellMap(stations, grid.centres(), grid), grid, means)


def _on_one_plane(given: list[Locations]) -> list[Array]:
    """Return the points in flat coordinates. Degrees become metres from the first point."""
    if len({locations.degrees for locations in given}) > 1:
        raise InputError("one of stations and users has latitude and longitude, and one has not: use one kind")
    return [in_metres(locations, given[0].points[0]) for locations in given]


def _people(user_table: Places) -> Array:
    if user_table.people is not None:
        return user_table.people
    assume("Each row of users is one person (add a column called population).")
    return np.ones(len(user_table.points))


def _crowd(region: _Region, clustered: bool, districts: int, gamma_shape: float, max_users: int | None) -> Crowd:
    cell_districts = region.grid.districts(region.layout.cells, checks.whole("districts", districts, high=1000))
    cap = None if max_users is None else checks.whole("max_users", max_users, high=100)
    shape = checks.number("gamma_shape", gamma_shape, 0.01, 100)
    return build_crowd(region.means, cell_districts, cap, shape if checks.switch("clustered", clustered) else 0.0)


def _usual_radii(grid: Grid, n_stations: int, costs: Numbers, tell_user: bool) -> Numbers:
    n_levels = costs.values.shape[1] if costs.values.ndim == 2 else generator.USUAL_LEVELS
    steps = generator.even_radii(grid, n_stations, n_levels)
    if tell_user:
        assume(f"The radii are {n_levels} even steps up to {steps[-1]:.4g} (give radii).")
    return read_numbers("radii", steps)


def _require_metres(radii: Numbers) -> None:
    for title in radii.titles:
        if _NOT_METRES.search(title):
            raise InputError(f"{radii.source}: {title} is not in metres, as latitude and longitude need: convert it")


def _radii_table(radii: Numbers, n_stations: int) -> Array:
    """Return the radii by (station, level - 1)."""
    values = radii.values
    if radii.matched and values.ndim == 1:
        values = values[:, None]
    if values.ndim > 2 or (values.ndim == 2 and len(values) != n_stations):
        raise InputError(f"radii has shape {values.shape}: give one per level, or {n_stations} such rows")
    radii.require(values > 0, "is not above 0")
    if values.ndim:
        radii.require(np.diff(values, prepend=0) > 0, "is not above the level before: radii must grow")
    rows = np.atleast_2d(values)
    return np.broadcast_to(rows, (n_stations, rows.shape[1]))
