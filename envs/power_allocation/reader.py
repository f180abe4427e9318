"""An instance of power allocation, from a user's options."""

import math
import numbers
from typing import Any

import numpy as np

from ... import checks
from ...arrays import Array
from ...errors import InputError
from ...files import name_elements, read_numbers
from ...files.assumptions import assume
from ...files.options import is_generated, optional_numbers
from ...files.places import Places, read_places
from ..reading.origin import by_element
from . import geography
from .crowds import build_crowd
from .geography import Grid, Layout
from .problem import KnownUsers, PowerAllocation

USUAL_STATIONS, USUAL_LEVELS = 30, 5


def _towns(rng: np.random.Generator, points: Array) -> Array:
    """A smooth density on the unit square: a floor and five bumps."""
    distances = ((points[:, None] - rng.random((5, 2))) ** 2).sum(axis=2)
    density = 0.5 + np.exp(-distances / (2 * 0.15**2)).sum(axis=1)
    return np.asarray(density / density.sum())


def _table(value: Any, option: str) -> Places | None:
    """None for a number, which asks for so many to be generated."""
    return None if value is None or isinstance(value, numbers.Number) else read_places(value, option, option == "users")


def _layout(
    rng: np.random.Generator, sites: Places | None, people: Places | None, n: int, users: Any, across: int | None
) -> tuple[Layout, Grid, Array]:
    """Also the grid over the map, and each cell's mean number of users."""
    given = [places for places in (sites, people) if places is not None]
    if len({places.degrees for places in given}) > 1:
        raise InputError("one of stations and users has latitude and longitude, and one has not: use one kind")
    flat = [geography.in_metres(places, given[0].points[0]) for places in given]
    usual = max(32, round(32 * math.sqrt(n / USUAL_STATIONS)))
    size = checks.whole("grid", usual if across is None else across, high=10_000)
    grid = geography.grid_over(np.concatenate(flat) if flat else np.eye(2), size)
    extent = np.array(grid.shape) * grid.side
    points = flat[0] if sites else grid.corner + rng.random((n, 2)) * extent
    if people is None:
        total = checks.number("users", 1000 * max(1, n / USUAL_STATIONS) if users is None else users, high=1e8)
        return Layout(points, grid.centres(), grid), grid, total * _towns(rng, (grid.centres() - grid.corner) / extent)
    if people.people is None:
        assume("Each row of users is one person (add a column called population).")
    counts = np.ones(len(people.points)) if people.people is None else people.people
    if across is not None:
        return Layout(points, grid.centres(), grid), grid, grid.counts(flat[-1], counts)
    on_globe = (sites, people) if sites and sites.degrees else None
    return Layout(points, flat[-1], None, on_globe), grid, counts


def power_allocation(
    rng: np.random.Generator,
    *,
    stations: Any = None,
    users: Any = None,
    radii: Any = None,
    costs: Any = 1.0,
    clustered: bool = False,
    budget: float = 25,
    budget_mode: str = "hard",
    grid: int | None = None,
    districts: int = 4,
    gamma_shape: float = 0.5,
    max_users: int | None = None,
) -> PowerAllocation:
    sites, people = _table(stations, "stations"), _table(users, "users")
    costs, reach = read_numbers("costs", costs), optional_numbers("radii", radii)
    if stations is None and (people or by_element(costs) or by_element(reach, True)):
        raise InputError("stations is missing beside your data: give their table, or a number to have them generated")
    if users is None and sites:
        raise InputError("users is missing beside your stations: give their table, or a number to have them generated")
    if radii is None and (sites or people):
        raise InputError("radii is missing beside your data: give how far a station reaches, at one level or several")

    n = (
        len(sites.points)
        if sites
        else checks.whole("stations", USUAL_STATIONS if stations is None else stations, high=10**6)
    )
    layout, squares, means = _layout(rng, sites, people, n, users, grid)
    labels = name_elements(sites.labels if sites else range(n), reach, costs)
    if reach is None:
        n_levels = costs.values.shape[1] if costs.values.ndim == 2 else USUAL_LEVELS
        steps = np.arange(1, n_levels + 1) / n_levels * squares.side * math.sqrt(math.prod(squares.shape) / n)
        reach = read_numbers("radii", steps)
        assume(*[f"The radii are {n_levels} even steps up to {steps[-1]:.4g} (give radii)."] * is_generated(radii))
    crowd = build_crowd(
        means,
        squares.districts(layout.cells, checks.whole("districts", districts, high=1000)),
        None if max_users is None else checks.whole("max_users", max_users, high=100),
        checks.number("gamma_shape", gamma_shape, 0.01, 100) * checks.switch("clustered", clustered),
    )
    known = layout.grid is None and not clustered and max_users is None
    if people and not known:
        assume("The users of each cell are a Poisson count, whose mean is the number that you list there.")

    given, reach = [places for places in (sites, people) if places], reach.by(labels)
    table = geography.radii_table(reach, len(labels), in_metres=any(places.degrees for places in given))
    notes = (*(note for places in given for note in places.notes), *reach.notes)
    options = {"budget": budget, "costs": costs, "budget_mode": budget_mode}
    problem = (KnownUsers if known else PowerAllocation)(labels, layout, table, crowd, notes, **options)
    return problem._variant(map_places=sites or Places(layout.stations, False, labels))
