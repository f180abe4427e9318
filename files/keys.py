"""The columns that may label a table's rows. Which of them does is settled against the elements, in `Numbers.by`."""

from collections.abc import Callable

from .columns import Columns
from .labels import Key, KeyKind
from .numerals import NA
from .quantities import names_quantity
from .roles import ID, LABEL, LEVEL, ROW_NUMBER, heads_labels, is_index, plain_name
from .tables import Table


def key_columns(columns: Columns) -> dict[int, KeyKind]:
    """Return the columns that may hold labels, the likeliest first: the user's, or else those without a role."""
    table = columns.table
    if columns.is_stated(LABEL):
        return dict.fromkeys(columns[LABEL], KeyKind.NAMED)
    free = [*columns[LABEL], *columns.free()]
    if table.header is None:
        return {0: KeyKind.TEXT} if 0 in free and table.is_text(0) else {}
    kinds = {column: _kind(table, column) for column in sorted(free)}
    found = {column: kind for column, kind in kinds.items() if kind is not None}
    if any(kind <= KeyKind.TEXT for kind in found.values()):
        indexes = [column for column in found if is_index(table.heading(column)) and table.counts_rows(column)]
        found = {column: kind for column, kind in found.items() if column not in indexes}
    best = table.label_column(found)

    def doubt(column: int) -> tuple[bool, bool, bool, KeyKind]:
        cells = table.sample(column)
        is_doubtful = found[column] > KeyKind.TEXT or 2 * len(set(cells)) <= len(cells)
        return is_doubtful, column != best, not table.is_text(column), found[column]

    return {column: found[column] for column in sorted(found, key=doubt)}


def keys_of(columns: Columns, kinds: dict[int, KeyKind], notes: Callable[[int], tuple[str, ...]]) -> tuple[Key, ...]:
    """Return the keys in some columns. `notes` gives what to tell the user if a column is the one."""
    table = columns.table
    keys = []
    for column, kind in kinds.items():
        labels = list(map(str, table.text(column)))
        words = columns.spelling({LABEL: [column]})
        keys.append(Key(labels, kind, table.title(column), notes(column), words, table.use_of_only([column])))
    return tuple(keys)


def take_labels(columns: Columns, labels_in: Callable[[int], list[str]], is_known: Callable[[str], bool]) -> int:
    """Give the role of the labels to the column that names the most known elements, and return it.

    `labels_in` gives the labels that a column would mean. Two columns that fit equally well are refused.
    """
    table = columns.table
    if columns[LABEL]:
        return columns[LABEL][0]
    if not columns.free():
        raise columns.refusal("no column is left for the labels", {LABEL: []})

    def fit(column: int) -> tuple[bool, bool, int, bool]:
        """Ranks, row numbers and flags can look like the labels of numbered elements."""
        n_known = sum(map(is_known, set(labels_in(column))))
        name = table.heading(column)
        is_own_id = table.is_id(column) and not table.is_text(column) and not names_elements(name)
        is_named = bool(name) and heads_labels(name)
        return n_known > 0 and not is_own_id, n_known > 0 and is_named, n_known, not table.is_aside(column)

    fits = {column: fit(column) for column in columns.free()}
    best = max(fits, key=fits.__getitem__)
    rivals = [column for column in fits if fits[column] == fits[best] and labels_in(column) != labels_in(best)]
    if rivals and table.header and any(map(is_known, labels_in(best))):
        raise columns.rivalry(LABEL, [best, *rivals])
    columns.take(LABEL, [best])
    return best


def names_elements(title: str) -> bool:
    """Tell whether a column's name says whose ids it holds, as `site_id` does and `record_id` does not."""
    return heads_labels(title) and not is_index(title) and plain_name(title) not in ("id", "key")


def holds_ids(table: Table, column: int) -> bool:
    """Tell whether every cell of a column is a whole number, as ids are."""
    return all(cell.isdecimal() or cell == NA for cell in table.text(column))


def _kind(table: Table, column: int) -> KeyKind | None:
    name = table.heading(column)
    if table.is_blank(column) or table.is_remark(column):
        return None
    is_named = heads_labels(name) or table.is_named(column, LEVEL, ID)
    if table.is_text(column):
        return KeyKind.NAMED if is_named else KeyKind.TEXT
    if not table.holds_numbers(column):
        return None
    if is_index(name):
        cells = table.text(column)
        are_rows = all(cell.isdecimal() and len(cell) < 19 and int(cell) <= len(cells) for cell in cells)
        return KeyKind.ROW_NUMBERS if are_rows else KeyKind.WHOLE_NUMBERS
    if table.is_named(column, ROW_NUMBER):
        return KeyKind.ROW_NUMBERS
    if is_named:
        return KeyKind.NAMED
    if not names_quantity(name) and holds_ids(table, column):
        return KeyKind.WHOLE_NUMBERS
    return None
