"""Tables of places, and pools of points: their coordinates or features, their names, and their people."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .assumptions import ColumnUse, assume, report_columns
from .cells import Geometry
from .columns import Columns
from .keys import key_columns, keys_of
from .labels import Key, Numbers
from .loading import load_table, load_worded
from .numerals import scale_in
from .quantities import LATITUDE, LONGITUDE, PEOPLE, QUANTITIES, X, Y, Z
from .roles import FEATURES, LABEL, Role, heads_labels
from .tables import Table, made_distinct

COORDINATES = "coordinates"  # The `option` of the assumption that features stand in for them.
MOST_PEOPLE = 1e9
MOST_COORDINATE = 1e12
_PEOPLES_OWN = ("demand", "users")  # The options whose tables are given for their people.

# In a pool, `accel_x` is one more feature. Only a bare name is a coordinate.
_POOL_AXES = [dataclasses.replace(role, alone=True, several=True) for role in (LATITUDE, LONGITUDE, X, Y, Z)]
POOL = (LABEL, FEATURES, *_POOL_AXES)
# A table of sites may bring their prices and their chances, which are then no features.
SITES = (LABEL, FEATURES, LATITUDE, LONGITUDE, X, Y, Z, *(QUANTITIES[name].in_passing() for name in ("costs", "works")))


class NoCoordinates(NamedTuple):
    """What to say of a table in which no column is named as a coordinate, or given as a feature."""

    refusal: str  # Where a map is needed.
    assumption: str  # Elsewhere.


class Places(NamedTuple):
    """What a table of places or a pool says.

    Attributes
    ----------
    points
        Shape (places, axes): x and y, longitude and latitude, or features.
    degrees
        Whether they are longitude and latitude.
    labels
        A name of its own for each.
    notes
        The line that says what was read.
    people
        How many each stands for, if a column says.
    keys
        The columns by which another table may name them.
    columns
        Which columns were used, and which were not.
    no_coordinates
        What to say if the features are only the columns that were left.
    may_be_degrees
        The refusal for a radius that is wider than the map, if x and y could be degrees.
    """

    points: Array
    degrees: bool
    labels: Sequence[Any]
    notes: tuple[str, ...] = ()
    people: Array | None = None
    keys: tuple[Key, ...] = ()
    columns: tuple[ColumnUse, ...] = ()
    no_coordinates: NoCoordinates | None = None
    may_be_degrees: str = ""

    def by(self, labels: Sequence[Any], source: str, noun: str) -> "Places":
        """Return the places in the order of `labels`. A refusal calls the table `source`, and a row a `noun`."""
        rows = Numbers(source, np.arange(len(self.points)), str, self.keys).by(labels, noun=noun).values
        if len(rows) != len(labels):
            raise InputError(f"{source} has {len(rows):,} rows: give each of the {len(labels):,} {noun}s one")
        people = None if self.people is None else self.people[rows]
        return self._replace(points=self.points[rows], labels=labels, people=people)


def read_places(
    source: Any, option: str, peopled: bool = False, features: bool = False, by_name: bool = False
) -> Places:
    """Read a table of places.

    Parameters
    ----------
    source
        A file, a data frame or an array.
    option
        The option that gave it.
    peopled
        Whether a column such as population counts. ``FILE::COLUMN`` then names it.
    features
        Whether a table without coordinates may have any number of features.
    by_name
        Whether names alone will do. A table without coordinates then has points with no axes.
    """
    people = PEOPLE if option in _PEOPLES_OWN else dataclasses.replace(PEOPLE, vague="")
    if not peopled:
        people = people.in_passing()
    table = load_rows(source, option)
    if by_name and table.is_file and table.header is None and table.shape[1] == 1:
        table = load_worded(source, option, lambda row: heads_labels(row[0]))  # Only its word can show a header.
    columns = Columns(table, [*SITES, people], main=people if peopled else None)
    has_half_a_position = bool(columns[LATITUDE]) != bool(columns[LONGITUDE])
    if has_half_a_position and not columns[FEATURES] and _geometry(columns) is None:
        raise _needs_coordinates(columns)
    if not peopled and columns.is_stated(people):
        raise InputError(f"{columns.table.name}: another option gives the people: leave {people.name} out")
    return _places(columns, people if peopled else None, features, by_name)


def pool_points(columns: Columns) -> Places:
    """Read a pool of numbers. Every column of them that has no role is a feature, unless it is an id."""
    if _coordinates(columns) is None:
        for role in (LATITUDE, LONGITUDE, X, Y, Z):
            columns.take(role, [])
    return _places(columns, None, features=True)


def require_map(tables: Sequence[Places], radius: float) -> None:
    """Refuse tables on which a radius would be measured in doubtful units."""
    for table in tables:
        if table.no_coordinates:
            raise InputError(table.no_coordinates.refusal)
    if not tables or not all(table.may_be_degrees for table in tables):
        return
    points = np.concatenate([table.points for table in tables])
    if radius > np.linalg.norm(np.ptp(points, axis=0)) > 0:
        raise InputError(tables[0].may_be_degrees)


def people_in(table: Table, column: int) -> Array:
    """Return a column's numbers of people."""
    people = table.numbers([column])[:, 0] * scale_in(table.title(column))
    table.require((people >= 0) & (people <= MOST_PEOPLE), column, "{} is no number of people: give 0 to 1e9")
    return np.asarray(people)


def load_rows(source: Any, option: str) -> Table:
    """Return a table that has a row for each place."""
    table = load_table(source, option)
    if len(table.shape) != 2:
        raise InputError(f"{table.name} has {len(table.shape)} axes: give a row for each place")
    return table


def _geometry(columns: Columns) -> Geometry | None:
    """A layer's shapes say where its rows are, unless the user gives columns that role."""
    sheet = columns.table.sheet
    if sheet is None or any(map(columns.is_stated, (FEATURES, LATITUDE, LONGITUDE, X, Y))):
        return None
    return sheet.geometry


def _places(columns: Columns, people: Role | None, features: bool, by_name: bool = False) -> Places:
    geometry = _geometry(columns)
    if geometry is not None or (by_name and _coordinates(columns) is None):
        if not columns.is_stated(LABEL):
            columns.take(LABEL, _labels(columns, is_implied=False))
        named = _described(columns, (), people, is_implied=False)
        return named if geometry is None else _on_shapes(named, geometry, columns.table)
    axis_roles = _coordinates(columns) or (FEATURES,)
    if not features:
        axis_roles = axis_roles[:2]
    is_implied = axis_roles == (FEATURES,) and not columns[FEATURES]
    if not columns.is_stated(LABEL):
        columns.take(LABEL, _labels(columns, is_implied))
    if is_implied:
        _take_features(columns, features)
    n_axes = sum(len(columns[role]) for role in axis_roles)
    if n_axes != 2 and not features:
        raise _needs_coordinates(columns)
    return _described(columns, axis_roles, people, is_implied)


def _described(columns: Columns, axis_roles: tuple[Role, ...], people: Role | None, is_implied: bool) -> Places:
    """Read the columns, now that all have their roles. `is_implied` says that no name or user chose the axes."""
    table = columns.table
    degrees = LONGITUDE in axis_roles
    axes = [column for role in axis_roles for column in columns[role]]
    points = _points(table, axes, degrees) if axes else np.zeros((table.shape[0], 0))

    used_roles = [LABEL, *axis_roles]
    if people is not None:
        used_roles.append(people)
    use = table.use_of(column for role in used_roles for column in columns[role])
    report_columns(use)
    counted = None if people is None else columns.one(people)
    label = columns.one(LABEL)
    return Places(
        points,
        degrees,
        range(len(points)) if label is None else made_distinct(table.text(label)),
        table.note(columns.words(*used_roles), "distances are in metres" if degrees else ""),
        None if counted is None else people_in(table, counted),
        keys_of(columns, key_columns(columns), lambda column: ()),
        use,
        _no_coordinates(columns) if is_implied and table.header else None,
        _doubt_on_degrees(columns, points) if axis_roles == (X, Y) else "",
    )


def _on_shapes(places: Places, geometry: Geometry, table: Table) -> Places:
    """Put the places where the layer's shapes are."""
    points = geometry.points
    degrees = geometry.crs is not None
    _require_of_shapes(table, ~np.isnan(points), "it has no shape: give it one, or remove it")
    limits = (360, 90) if degrees else MOST_COORDINATE
    is_in_range = np.abs(points) <= limits
    _require_of_shapes(table, is_in_range, "its coordinates are out of range: set the layer's true CRS")
    if geometry.has_extent:
        assume(f"Each shape in {table.name} stands for one point inside it (give points).")
    if degrees:
        points = np.where(np.abs(points) > 180, points - np.copysign(360, points), points)
        notes = tuple(f"{note}; shapes in {geometry.crs}; distances are in metres" for note in places.notes)
        return places._replace(points=points, degrees=True, notes=notes)
    assume(f"{table.name} has no CRS, so its coordinates count as a flat x and y (set its CRS).")
    doubt = f"{table.name} has no CRS and could be in degrees, and the radius is wider than the whole map: set its CRS"
    return places._replace(points=points, may_be_degrees=doubt if _could_be_degrees(points) else "")


def _require_of_shapes(table: Table, good: Array, complaint: str) -> None:
    """Refuse the first row that has a coordinate which is not `good`."""
    if not good.all():
        assert table.sheet is not None
        raise table.sheet.error(complaint, int(np.argwhere(~good)[0, 0]))


def _could_be_degrees(points: Array) -> bool:
    reach = np.abs(points).max(axis=0)
    return bool(reach.max() <= 180 and reach.min() <= 90)


def _coordinates(columns: Columns) -> tuple[Role, ...] | None:
    """The roles of the axes, if each has one column. What the user gave comes before what names say."""
    if columns[FEATURES]:
        return None
    pairs = [pair for pair in ((LONGITUDE, LATITUDE), (X, Y)) if all(len(columns[role]) == 1 for role in pair)]
    if not pairs:
        return None
    pair = max(pairs, key=lambda pair: any(map(columns.is_stated, pair)))
    return (X, Y, Z) if pair == (X, Y) and len(columns[Z]) == 1 else pair


def _labels(columns: Columns, is_implied: bool) -> list[int]:
    """The column of labels, if any. Beside coordinates, a first one of whole numbers such as postcodes will do."""
    table = columns.table
    free = columns.free()
    label = table.label_column(free)
    if label is not None:
        return [label]
    if not is_implied and 0 in free and not table.is_aside(0) and table.holds_distinct_ids(0):
        return [0]
    return []


def _take_features(columns: Columns, features: bool) -> None:
    """Without coordinates, the features are the columns of numbers that have no other role."""
    table = columns.table
    for role in (X, Y, Z):
        columns.take(role, [])
    found = [column for column in columns.spare() if not table.is_text(column)]
    if not found or (table.header and not features):
        raise _needs_coordinates(columns)
    columns.take(FEATURES, found)


def _needs_coordinates(columns: Columns) -> InputError:
    complaint = "it needs coordinates, with the roles latitude and longitude, or x and y, or else features"
    return columns.refusal(complaint, {LATITUDE: columns[LATITUDE], LONGITUDE: columns[LONGITUDE]})


def _no_coordinates(columns: Columns) -> NoCoordinates:
    fix = f"give latitude and longitude, x and y, or {columns.spelling({FEATURES: columns[FEATURES]})}"
    assumption = f"{columns.table.name} has no coordinates, so its other numbers are features ({fix})."
    return NoCoordinates(str(_needs_coordinates(columns)), assumption)


def _points(table: Table, axes: list[int], degrees: bool) -> Array:
    points = table.numbers(axes)
    if degrees:
        table.require(np.abs(points[:, 0]) <= 180, axes[0], "{} is out of range: give a longitude from -180 to 180")
        table.require(np.abs(points[:, 1]) <= 90, axes[1], "{} is out of range: give a latitude from -90 to 90")
    widest = int(np.abs(points).max(axis=0).argmax())
    table.require(np.abs(points[:, widest]) <= MOST_COORDINATE, axes[widest], "{} is out of range: give one below 1e12")
    return points


def _doubt_on_degrees(columns: Columns, points: Array) -> str:
    """The refusal for a wide radius, if the user has not said what x and y are, and they could be degrees."""
    if columns.is_stated(X) or columns.is_stated(Y) or not _could_be_degrees(points):
        return ""
    titles = " and ".join(columns.table.title(columns[role][0]) for role in (X, Y))
    as_degrees = columns.spelling({LATITUDE: columns[Y], LONGITUDE: columns[X]})
    as_plane = columns.spelling({X: columns[X], Y: columns[Y]})
    return (
        f"{columns.table.name}: {titles} could be degrees, and the radius is wider than the whole map. "
        f"If they are, and the radius is in metres, give {as_degrees}. If not, give {as_plane}"
    )
