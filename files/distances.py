"""Distances from origins to destinations, as a list of pairs or as a matrix."""

import dataclasses
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from . import frames
from .assumptions import assume, report_columns
from .columns import Columns
from .labels import as_label, look_alikes, whole_number
from .lengths import unit_in
from .loading import load_table
from .places import people_in
from .quantities import PEOPLE
from .roles import LABEL, UNUSED, Holds, Role, Strength, is_index
from .tables import Table, tabulate
from .wording import some

MOST_DISTANCE = 1e15

DISTANCE = Role(
    "distance",
    "distance dist length km kilometre kilometer mile metre meter time duration minute hour second cost impact",
    needed=True,
)
ORIGIN = Role(
    "origin",
    "origin from source src input",
    lesser="site store facility sensor candidate",
    holds=Holds.LABELS,
    needed=True,
)
DESTINATION = Role(
    "destination",
    "destination dest dst to target",
    lesser="place demand customer scenario",
    holds=Holds.LABELS,
    needed=True,
)
_PEOPLE = dataclasses.replace(PEOPLE, vague="")


class Distances(NamedTuple):
    """The pairs that have a way, in order of origin and then of destination.

    Attributes
    ----------
    origins, destinations
        The names at each end. They are ranges if the source has no names.
    tails, heads, lengths
        By pair: its origin's index, its destination's index, and its distance.
    notes
        The line that says what was read.
    people
        By destination, if a column says.
    unit
        The metres in one unit of distance, if the column's name says.
    """

    origins: Sequence[Any]
    destinations: Sequence[Any]
    tails: Array
    heads: Array
    lengths: Array
    notes: tuple[str, ...]
    people: Array | None = None
    unit: float | None = None

    def with_cut_off(self, names: Sequence[str]) -> "Distances":
        """Return these distances with further destinations, if `names` has all the present ones and more.

        A list of pairs leaves out a place that nothing reaches, and that place's people still count.
        """
        present = set(map(as_label, self.destinations))
        further = [name for name in dict.fromkeys(names) if name not in present]
        if isinstance(self.destinations, range) or not further or not present <= set(names):
            return self
        assume(f"No site reaches {some(further)}, which no pair of the distances names.")
        people = None if self.people is None else np.append(self.people, np.zeros(len(further)))
        return self._replace(destinations=[*self.destinations, *further], people=people)


def read_distances(source: Any, option: str, reverse: bool = False) -> Distances:
    """Read the distances from sites to places.

    Parameters
    ----------
    source
        A file, a data frame, an array or a list of triples. ``FILE::COLUMN`` names a list's column of distances.
    option
        The option that gave it.
    reverse
        Whether to swap the origins and the destinations.
    """
    table = _load(source, option)
    pairs = _from_list(table, reverse) if _is_list(table) else _from_matrix(table, reverse)
    return _finished(_with_own_distances(_with_triangle_mirrored(pairs, option), option))


def read_ways(source: Any, option: str) -> Distances:
    """Read the ways between stops, from what `read_distances` takes or from a NetworkX graph.

    A way that a list gives in one direction runs both ways, unless it is an arc of a directed graph.
    """
    is_graph = "networkx" in sys.modules and isinstance(source, sys.modules["networkx"].Graph)
    table = _graph_table(source, option) if is_graph else _load(source, option)
    if not _is_list(table):
        return _finished(_with_triangle_mirrored(_from_matrix(table, reverse=False), option))
    pairs = _from_list(table, reverse=False)
    if is_graph and source.is_directed():
        return _finished(pairs)
    mirrored = _mirrored(pairs)
    if len(mirrored.tails) > len(pairs.tails) and not is_graph:
        assume(f"A way that {option} lists in one direction is as long in the other (list both).")
    return _finished(mirrored)


# Until `_finished`, a pair whose distance was left blank is kept, with NaN for its length.


def _load(source: Any, option: str) -> Table:
    if isinstance(source, list) and source and all(type(row) is tuple and len(row) == 3 for row in source):
        rows = ((as_label(tail), as_label(head), length) for tail, head, length in source)
        return tabulate(frames.from_rows(option, rows), [ORIGIN.name, DESTINATION.name, DISTANCE.name])
    table = load_table(source, option)
    if len(table.shape) != 2:
        raise InputError(f"{table.name} has {len(table.shape)} axes: give a matrix, or a list of pairs")
    return table


def _graph_table(graph: Any, option: str) -> Table:
    edges = graph.edges(data=True)
    records = [{ORIGIN.name: as_label(tail), DESTINATION.name: as_label(head), **data} for tail, head, data in edges]
    if not records:
        raise InputError(f"{option} has no edges: give a graph with at least one")
    sheet = frames.from_listed(option, records)
    return tabulate(sheet, sheet.pop())


def _is_list(table: Table) -> bool:
    """Whether a table lists pairs, and is no matrix."""
    stated = table.file.stated_roles.keys() - {UNUSED.name}
    if table.file.columns or stated:
        return stated != {LABEL.name}
    if table.header is None:
        if table.shape[1] > 2 and table.is_text(1):
            return True
        if table.sheet and table.shape[1] == 3 and table.shape[0] != 3:
            raise InputError(f"{table.name} may be a list or a matrix: add a header, such as from,to,distance")
        return False
    return _has_header_of_list(table)


def _has_header_of_list(table: Table) -> bool:
    unused = table.stated_roles([]).get(UNUSED.name, [])
    columns = [column for column in table.without(unused) if not table.is_remark(column)]
    worded = [column for column in columns if table.is_text(column) and not table.holds_yes_or_no(column)]
    if any(len(set(table.header or ()).intersection(table.text(column))) > 1 for column in worded):
        return False  # Its columns are named as its rows are.
    if _has_column_for(table, ORIGIN) and _has_column_for(table, DESTINATION):
        return True
    if sum(not table.is_id(column) for column in worded) > 1:
        return True
    return len(columns) > 2 and _has_column_of_distances(table, columns, worded)


def _has_column_of_distances(table: Table, columns: list[int], worded: list[int]) -> bool:
    """Mile End may be a place. So a name must be plainly that of a distance, or else a site must come again."""
    found = [DISTANCE.match(table.heading(column)) for column in columns if column not in worded]
    matches = [match for match in found if match is not None]
    if len(matches) == 1 and (matches[0].offset == 0 or matches[0].phrase in ("distance", "dist", "duration")):
        return True
    sites = table.text(worded[0] if worded else columns[0])
    return bool(matches) and len(set(sites)) < len(sites)


def _has_column_for(table: Table, end: Role) -> bool:
    """Whether a column is named for one end. `Market Place` may head a column of a matrix, and `Place ID` may not."""
    for name in table.header or ():
        match = end.match(name)
        if match is not None and (match.strength == Strength.SURE or end.leads(name)):
            return True
    return False


def _lengths(table: Table, columns: list[int]) -> Array:
    """Shape (rows, columns), with NaN for a blank."""
    lengths = table.numbers_or_blanks(columns)
    is_wild = (lengths < 0) | (lengths > MOST_DISTANCE)
    worst = int(is_wild.any(axis=0).argmax())
    table.require(~is_wild[:, worst], columns[worst], "{} is no distance: give 0 to 1e15")
    return lengths


def _from_matrix(table: Table, reverse: bool) -> Distances:
    columns = Columns(table, [LABEL])
    if not columns.is_stated(LABEL):
        columns.take(LABEL, _row_names(table, columns.free()))
    label = columns.one(LABEL)
    origins: Sequence[Any] = range(table.shape[0]) if label is None else list(map(str, table.text(label)))
    chosen = _matrix_columns(columns, set(origins))
    destinations = list(map(table.title, chosen)) if table.header else range(len(chosen))
    if len(set(origins)) < len(origins) or len(set(destinations)) < len(destinations):
        raise InputError(f"{table.name}: two rows or two columns have the same name: rename one")
    report_columns(table.use_of([label, *chosen]))
    lengths = _lengths(table, chosen)
    if label is None and table.header and not columns.is_stated(LABEL):
        _refuse_unnamed_ids(columns, chosen[0], lengths)
    facts = ["read as a matrix of distances", columns.words(LABEL)]
    if reverse:
        facts.append("reversed, so its columns are the sites")
        origins, destinations = destinations, origins
        lengths = lengths.T
    tails, heads = np.nonzero(~np.isnan(lengths))
    return Distances(origins, destinations, tails, heads, lengths[tails, heads], table.note(*facts))


def _refuse_unnamed_ids(columns: Columns, first: int, lengths: Array) -> None:
    """A first column of whole numbers may name the sites, unless the zeros of a square show that it does not."""
    table = columns.table
    is_square = lengths.shape[0] == lengths.shape[1] and not np.nan_to_num(lengths.diagonal()).any()
    if lengths.shape[1] > 1 and table.holds_whole_numbers(first) and not is_square:
        as_list = columns.spelling({ORIGIN: [first], DESTINATION: [], DISTANCE: []})
        raise InputError(
            f"{table.name}: {table.title(first)} may name the sites, or hold distances. For a list of pairs, give "
            f"{as_list}. For a matrix, give {columns.spelling({LABEL: [first]})}, or label with no column"
        )


def _row_names(table: Table, free: list[int]) -> list[int]:
    """The column that names a matrix's rows, if it has one."""
    if table.header and table.shape[1] > 1:
        named = [column for column in free if table.is_named(column, ORIGIN)]
        has_text = any(table.is_text(column) and not table.is_remark(column) for column in free)
        if len(named) == 1 and (table.is_text(named[0]) or not has_text):
            return named
        is_named_as_columns = table.text(0) == table.header[1:]
        if 0 in free and (is_index(table.heading(0)) or is_named_as_columns) and not has_text:
            return [0]
    label = table.label_column(free)
    return [] if label is None else [label]


def _matrix_columns(columns: Columns, origins: set[Any]) -> list[int]:
    """The columns that are destinations. One that is plainly something else is left aside, or refused."""
    table = columns.table
    if table.header is None:
        return columns.free()
    chosen = [column for column in columns.free() if table.heading(column) in origins or _may_be_place(table, column)]
    strangers = [column for column in chosen if table.heading(column) not in origins]
    is_square_without_one = len(strangers) == 1 and len(chosen) == len(origins) + 1
    for column in strangers:
        if _counts_people(table, column) or (is_square_without_one and table.holds_yes_or_no(column)):
            raise columns.refusal(f"{table.title(column)} may be no place", {UNUSED: [*columns[UNUSED], column]})
    return chosen


def _counts_people(table: Table, column: int) -> bool:
    """`Population` does, and `Customer 3` is a place."""
    match = _PEOPLE.match(table.heading(column))
    return match is not None and match.is_whole


def _may_be_place(table: Table, column: int) -> bool:
    if table.is_blank(column):
        return bool(table.heading(column)) and not table.is_remark(column)
    is_worded_flag = table.is_text(column) and table.holds_yes_or_no(column)
    return not (is_worded_flag or table.is_aside(column))


def _from_list(table: Table, reverse: bool) -> Distances:
    columns = Columns(table, [DISTANCE, _PEOPLE, ORIGIN, DESTINATION], main=DISTANCE)
    if _has_places_for_people(columns):
        columns.take(DESTINATION, columns[_PEOPLE])
        columns.take(_PEOPLE, [])
    columns.complete(in_order=[ORIGIN, DESTINATION, DISTANCE])
    ends = [columns[ORIGIN][0], columns[DESTINATION][0]]
    facts = [columns.words(ORIGIN, DESTINATION, DISTANCE, _PEOPLE)]
    if reverse:
        facts.append("reversed, so its destinations are the sites")
        ends.reverse()
    origins, tails = _numbered(table, ends[0])
    destinations, heads = _numbered(table, ends[1])

    distance = columns[DISTANCE][0]
    lengths = _lengths(table, [distance])[:, 0]
    _, firsts, pairs = np.unique(tails * len(destinations) + heads, return_index=True, return_inverse=True)
    comparable = np.nan_to_num(lengths, nan=-1)
    agrees = comparable[firsts][pairs] == comparable
    table.require(agrees, distance, "an earlier row gives this pair another distance: keep one")
    if np.isnan(lengths).any():
        facts.append(f"{np.isnan(lengths).sum():,} pairs with no distance")

    counted = columns.one(_PEOPLE)
    people = None if counted is None else _people_by_place(table, counted, heads)
    report_columns(table.use_of([*ends, distance, counted]))
    notes = table.note(*facts, *look_alikes(origins), *look_alikes(destinations))
    unit = unit_in(table.heading(distance))
    return Distances(origins, destinations, tails[firsts], heads[firsts], lengths[firsts], notes, people, unit)


def _has_places_for_people(columns: Columns) -> bool:
    """A column called demand holds the places, and not their people, if no other is left for them."""
    if columns[DESTINATION] or columns.is_stated(_PEOPLE) or not columns[_PEOPLE]:
        return False
    n_missing = sum(not columns[role] for role in (ORIGIN, DESTINATION, DISTANCE))
    return len(columns.spare()) < n_missing and columns.table.is_named(columns[_PEOPLE][0], DESTINATION)


def _numbered(table: Table, column: int) -> tuple[list[str], Array]:
    """The distinct names in a column, and each row's index among them."""
    cells = table.text(column)
    table.require(list(map(bool, cells)), column, "the cell is empty: fill it in")
    index: dict[str, int] = {}
    indices = np.array([index.setdefault(str(cell), len(index)) for cell in cells])
    return list(index), indices


def _people_by_place(table: Table, column: int, heads: Array) -> Array:
    by_row = people_in(table, column)
    people = np.zeros(heads.max() + 1)
    people[heads] = by_row
    table.require(people[heads] == by_row, column, "a later row gives this place other people: make them agree")
    return people


def _on_one_set(pairs: Distances) -> Distances:
    """The same pairs, with every name as an origin and as a destination."""
    if pairs.origins == pairs.destinations:
        return pairs
    names = list(dict.fromkeys([*pairs.origins, *pairs.destinations]))
    index = {name: at for at, name in enumerate(names)}
    moved = np.array([index[name] for name in pairs.destinations])
    people = None
    if pairs.people is not None:
        people = np.zeros(len(names))
        people[moved] = pairs.people
    return pairs._replace(origins=names, destinations=names, heads=moved[pairs.heads], people=people)


def _with_pairs(pairs: Distances, tails: Array, heads: Array, lengths: Array) -> Distances:
    """With those of the further pairs that are not listed yet, and all in order."""
    tails = np.append(pairs.tails, tails)
    heads = np.append(pairs.heads, heads)
    firsts = np.unique(tails * len(pairs.destinations) + heads, return_index=True)[1]
    return pairs._replace(tails=tails[firsts], heads=heads[firsts], lengths=np.append(pairs.lengths, lengths)[firsts])


def _mirrored(pairs: Distances) -> Distances:
    """With the way back for each pair that has none listed."""
    pairs = _on_one_set(pairs)
    return _with_pairs(pairs, pairs.heads, pairs.tails, pairs.lengths)


def kept(pairs: Distances, is_kept: Array) -> Distances:
    """Return only the pairs that a mask marks."""
    return pairs._replace(tails=pairs.tails[is_kept], heads=pairs.heads[is_kept], lengths=pairs.lengths[is_kept])


def _finished(pairs: Distances) -> Distances:
    is_blank = np.isnan(pairs.lengths)
    return kept(pairs, ~is_blank) if is_blank.any() else pairs


def _with_triangle_mirrored(pairs: Distances, option: str) -> Distances:
    """One triangle of a square matrix means both ways, and so does a list that has every pair once."""
    triangle = _triangle(pairs)
    if triangle is None:
        return pairs
    assume(f"Each distance in {option} is as long in both directions (fill in both).")
    return _mirrored(triangle)


def _triangle(pairs: Distances) -> Distances | None:
    """The pairs, without any zeros that fill the other triangle, if they are one triangle of a square."""
    origins = set(pairs.origins)
    names = origins.union(pairs.destinations)
    is_square = origins == set(pairs.destinations)
    # The list of a triangle lacks one name at each end. Ids may overlap like that by chance.
    is_listed = len(names) > 2 and len(names) - 1 == len(origins) == len(pairs.destinations)
    if len(names) < 2 or not (is_square or (is_listed and any(whole_number(name) is None for name in names))):
        return None
    square = _on_one_set(_finished(pairs))
    is_off_diagonal = square.tails != square.heads
    if square.lengths[~is_off_diagonal].any():  # Then a site is not the place of the same name.
        return None
    n_in_triangle = len(names) * (len(names) - 1) // 2
    is_positive = square.lengths > 0
    if len(names) > 2 and np.count_nonzero(is_off_diagonal & is_positive) == n_in_triangle:
        square = kept(square, is_positive | ~is_off_diagonal)
    may_have_gaps = is_square and not isinstance(pairs.origins, range)
    return square if _is_one_triangle(square, n_in_triangle, may_have_gaps) else None


def _is_one_triangle(square: Distances, n_in_triangle: int, may_have_gaps: bool) -> bool:
    tails = square.tails[square.tails != square.heads]
    heads = square.heads[square.tails != square.heads]
    if len(tails) == n_in_triangle:
        unordered = np.minimum(tails, heads) * len(square.origins) + np.maximum(tails, heads)
        return len(np.unique(unordered)) == n_in_triangle
    return may_have_gaps and len(tails) > 0 and bool(np.all(tails < heads) or np.all(tails > heads))


def _with_own_distances(pairs: Distances, option: str) -> Distances:
    """Where sites and places have the same names, and none has a distance from itself, each is at 0."""
    if set(pairs.origins) != set(pairs.destinations):
        return pairs
    known = _finished(pairs)
    n = len(pairs.origins)
    if isinstance(pairs.origins, range) and len(known.tails) != n * (n - 1):  # Only the blank diagonal could tell.
        return pairs
    index = {name: at for at, name in enumerate(pairs.destinations)}
    own = np.array([index[name] for name in pairs.origins])
    if np.any(own[known.tails] == known.heads):
        return pairs
    assume(f"Each site is at distance 0 from the place of its own name (list those pairs in {option}).")
    return _with_pairs(known, np.arange(n), own, np.zeros(n))
