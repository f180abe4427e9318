"""The topics of rated items: a list of names for each item, or a column of shares for each topic."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..arrays import Array
from ..errors import InputError
from . import frames
from .assumptions import report_columns
from .cells import Row
from .columns import Columns
from .labels import as_label, look_alikes
from .loading import load_worded
from .numerals import is_gap
from .ratings import ITEM, READER, id_labels
from .roles import FEATURES, LABEL, Holds, Role, Strength, is_index
from .source import as_file
from .tables import Table

TOPICS = Role("topics", "topic genre", lesser="category categories tag subject theme", holds=Holds.LABELS, needed=True)
MOST_TOPICS = 1000
_SEPARATORS = "|;,"  # The first of these that a column has parts its lists.
_NO_TOPIC = re.compile(r"\(no \w+ listed\)")  # As MovieLens writes it.


class ItemTopics(NamedTuple):
    """Items with their shares of each topic."""

    items: list[str]
    topics: list[str]
    shares: Array  # Shape (items, topics).
    notes: tuple[str, ...] = ()


def read_item_topics(source: Any, is_rated: Callable[[str], bool]) -> ItemTopics:
    """Read the option `topics` beside `ratings`."""
    if not (as_file(source) or frames.is_frame(source)):
        return _from_mapping(source)

    def is_header(row: Row) -> bool | None:
        if row and is_rated(row[0]):
            return False
        if any(ITEM.match(cell) or TOPICS.match(cell) for cell in row) and sum(map(bool, row)) > 1:
            return True
        if any(map(is_rated, row)):
            return False
        return True if sum(map(bool, row)) > 1 else None

    table = load_worded(source, "topics", is_header)
    columns = Columns(table, [TOPICS, LABEL, FEATURES], main=TOPICS)
    if not columns[LABEL]:
        columns.take(LABEL, [_items_column(columns, is_rated)])
    [label] = columns[LABEL]
    items = id_labels(table, label)
    table.require(list(map(bool, items)), label, "the row has no item: fill it in, or remove the row")
    share_columns = _share_columns(columns)
    if share_columns:
        columns.take(FEATURES, share_columns)
        found = _from_shares(table, label, share_columns)
    else:
        columns.complete([TOPICS])
        found = from_lists(table.name, zip(items, _split(table.text(columns[TOPICS][0])), strict=True))
    report_columns(table.use_of([label, *(share_columns or columns[TOPICS])]))
    return found._replace(notes=table.note(columns.words(LABEL, FEATURES if share_columns else TOPICS)))


def _items_column(columns: Columns, is_rated: Callable[[str], bool]) -> int:
    """Return the column that names the rated items.

    Readers' ids, row numbers and years can match numbered items by chance. So of the columns that match about as many
    as the best, a name must settle it, or else the user.
    """
    table = columns.table
    free = [column for column in columns.free() if not table.is_named(column, READER)]
    if not free:
        raise columns.refusal("no column is left for the items", {LABEL: []})
    n_rated = {column: sum(map(is_rated, set(id_labels(table, column)))) for column in free}
    most = max(n_rated.values())
    if most == 0:
        return free[0]
    likely = [column for column in free if 2 * n_rated[column] >= most]
    named = [column for column in likely if _says_item(table.heading(column))]
    no_index = [column for column in likely if not (table.header and is_index(table.heading(column)))]
    best, *others = named or no_index or likely
    rivals = [column for column in others if id_labels(table, column) != id_labels(table, best)]
    if rivals and table.header:
        raise columns.rivalry(LABEL, [best, *rivals])
    return best


def _says_item(title: str) -> bool:
    match = ITEM.match(title)
    return match is not None and match.strength == Strength.SURE


def _share_columns(columns: Columns) -> list[int]:
    """Return the columns that each hold a topic's shares. There are none if one column lists the topics."""
    table = columns.table
    if columns.is_stated(FEATURES):
        return columns[FEATURES]
    if columns.is_stated(TOPICS) or (columns[TOPICS] and table.is_text(columns[TOPICS][0])):
        return []
    numeric = [column for column in columns.spare() if table.holds_numbers(column)]
    if columns[TOPICS] and not numeric:  # The topics are numbered.
        return []
    return sorted([*columns[TOPICS], *numeric])


def _from_shares(table: Table, label: int, share_columns: list[int]) -> ItemTopics:
    _check_count(table.name, len(share_columns))
    items = id_labels(table, label)
    first_rows = {item: row for row, item in reversed(list(enumerate(items)))}
    is_first = [first_rows[item] == row for row, item in enumerate(items)]
    table.require(is_first, label, "{} has a row already: give each item one")
    shares = table.fractions(share_columns)
    for column, values in zip(share_columns, shares.T, strict=True):
        fix = f"correct it, or leave the column out with unused={table.handle(column)}"
        table.require((values >= 0) & (values <= 1), column, f"{{}} is not a share between 0 and 1: {fix}")
    return ItemTopics(items, [table.title(column) for column in share_columns], shares)


def _split(cells: list[str]) -> list[list[str]]:
    """Part each cell into names. A list as Python prints it loses its brackets and quotes."""
    separator = next((mark for mark in _SEPARATORS if any(mark in cell for cell in cells)), _SEPARATORS[0])
    lists = []
    for cell in cells:
        names = [name.strip() for name in cell.split(separator)]
        if cell.startswith("[") and cell.endswith("]"):
            names = [name.strip("[]'\"") for name in names]
        lists.append([name for name in names if not is_gap(name) and not _NO_TOPIC.fullmatch(name)])
    return lists


def _from_mapping(source: Any) -> ItemTopics:
    """From a dictionary or a Series, which gives each item a list of names, or a text of them."""
    fix = "give a table or a dictionary with each item's topics"
    if not hasattr(source, "items"):
        raise InputError(f"beside ratings, topics must name its items: {fix}")
    texts = []
    for item, names in source.items():
        is_list = isinstance(names, Iterable) and not isinstance(names, (str, Mapping))
        parts = list(names) if is_list else [names]
        if not all(isinstance(part, str) for part in parts):
            raise InputError(f"topics has {names!r} for {item}: give the topics' names, or a table of shares")
        texts.append(_SEPARATORS[0].join(parts))
    items = [as_label(item) for item, _ in source.items()]
    return from_lists("topics", zip(items, _split(texts), strict=True))


def from_lists(name: str, listed: Iterable[tuple[str, list[str]]]) -> ItemTopics:
    """Give each item equal shares of the topics that are listed for it. An item may be listed more than once."""
    topics_of: dict[str, set[str]] = {}
    for item, names in listed:
        topics_of.setdefault(item, set()).update(names)
    topics = sorted(set().union(*topics_of.values()))
    _check_count(name, len(topics))
    slips = look_alikes(topics)
    if slips:
        raise InputError(f"{name}: the topics {slips[0]}: spell them alike")

    checks.room_for("the table of items by topics", len(topics_of) * len(topics))
    index = {topic: column for column, topic in enumerate(topics)}
    shares = np.zeros((len(topics_of), len(topics)))
    for row, own in enumerate(topics_of.values()):
        for topic in own:
            shares[row, index[topic]] = 1 / len(own)
    return ItemTopics(list(topics_of), topics, shares)


def _check_count(name: str, n_topics: int) -> None:
    if n_topics > MOST_TOPICS:
        raise InputError(f"{name} has {n_topics:,} topics, and the limit is {MOST_TOPICS:,}: use fewer")
