"""A table of numbers by element, such as a list of prices: its roles, and its `Numbers`."""

import dataclasses
import re

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .cells import Priced
from .columns import Columns, surest
from .keys import holds_ids, key_columns, keys_of, names_elements
from .labels import Index, Key, KeyKind, Numbers, look_alikes
from .numerals import names_money, scale_in, split_money
from .quantities import QUANTITIES
from .roles import LABEL, LEVEL, REMARK, UNUSED, Role, heads_labels, is_index, level_order, name_words, plain_name
from .tables import Table

BY_LEVEL = ("success", "level_probs", "radii", "ranges")  # A plain list of these is not by element.
MAY_BE_BLANK = ("targets",)  # These are yes or no, and NaN where that is not known.
_CHECKED_LEVELS = ("level_probs", "radii", "ranges")  # These must sum to 1 or grow, so any names will do.
_CHANCES = ("success", "level_probs", "works")
_NO_LEVELS_OF_COST = {"min", "max", "minimum", "maximum", "q", "h", "quarter", "month", "year"}
_SPEND = {"spend", "budget", "money", "dollars", "euros", "pounds"}
# A table's only column of numbers may have such a name, whatever the option is.
_ANY_QUANTITY = Role("any", "value worth", vague="weight size rate score p count share limit revenue gain")


def option_columns(option: str, table: Table, vague: bool = True) -> tuple[Role, Columns]:
    """Return an option's role, and the columns by their names. Vague names count only for the option, if at all."""
    own = dataclasses.replace(QUANTITIES.get(option, Role(option)), several=True, needed=vague)
    if not vague:
        own = own.in_passing()
    others = [role.in_passing() for name, role in QUANTITIES.items() if name != option]
    return own, Columns(table, [own, *others, LABEL], main=own)


def from_table(option: str, table: Table, by_topic: bool) -> Numbers:
    """Return an option's numbers from its table. With `by_topic`, it may have several columns, of any names."""
    role, columns = option_columns(option, table)
    if not columns.is_stated(role):
        if _lists_elements_across(table, columns[role]):
            return _across(option, table)
        chosen = _named_columns(role, columns, by_topic) if columns[role] else _spare_columns(role, columns, by_topic)
        columns.take(role, chosen)
    if not columns[role]:
        numeric = [column for column in columns.spare() if table.holds_numbers(column)]
        raise columns.refusal(f"no column is named for {option}", {role: numeric[:1]})
    return _numbers(role, columns)


def _named_columns(role: Role, columns: Columns, by_topic: bool) -> list[int]:
    """Of the columns that are named for the option: its levels, or else the one that is meant."""
    table = columns.table
    named = columns[role]
    words = {word for column in named for word in name_words(table.title(column))}
    may_be_levels = role.name != "slots" and not (role.name == "costs" and words & _NO_LEVELS_OF_COST)
    levels = _as_levels(table, named)
    if levels and may_be_levels:
        return levels
    matches = {column: match for column in named if (match := role.match(table.title(column)))}
    best = surest(matches)
    is_numbered = role.name != "slots" and any(word.isdecimal() for word in words)
    if len(named) == 1 or (len(best) == 1 and not is_numbered):
        return best
    if by_topic or role.name in _CHECKED_LEVELS:
        return named
    raise columns.rivalry(role, named)


def _spare_columns(role: Role, columns: Columns, by_topic: bool) -> list[int]:
    """Where no column is named for the option: its levels, or the only column of numbers."""
    table = columns.table
    free = columns.free()
    if table.header is None:
        return [column for column in free if column != table.label_column()]
    if table.shape[1] == 1 and free:
        return free
    taken = columns[LABEL] + columns[UNUSED]
    numeric = [column for column in table.without(taken) if _may_hold_quantities(table, column)]
    unclaimed = [column for column in numeric if column in free or _names_a_slot(table.title(column))]
    levels = _as_levels(table, unclaimed)
    if levels:
        return levels
    if len(numeric) == 1:
        is_for_another = table.is_named(numeric[0], *QUANTITIES.values())
        return [] if is_for_another and not table.is_named(numeric[0], _ANY_QUANTITY) else numeric
    return unclaimed if by_topic or role.name in _CHECKED_LEVELS else []


def _may_hold_quantities(table: Table, column: int) -> bool:
    if table.is_text(column) or table.is_aside(column):
        return False
    name = plain_name(table.heading(column))
    if name == "medium":  # It may stand between low and high.
        return column > 0
    return not (name and heads_labels(name)) and name not in ("slot", "level", "slotno", "levelno")


def _names_a_slot(title: str) -> bool:
    """Slot 1 and Slot 2 name levels, and not the number of slots."""
    words = name_words(title)
    return len(words) == 2 and words[0] == "slot"


def _as_levels(table: Table, columns: list[int]) -> list[int]:
    """The columns from the lowest level up, if their names are those of levels."""
    order = level_order([table.title(column) for column in columns])
    return [columns[at] for at in order or ()]


def _numbers(role: Role, columns: Columns) -> Numbers:
    """The numbers in the role's columns, with whatever may label them."""
    table = columns.table
    chosen = columns[role]
    kinds = _key_kinds(columns, chosen)
    values = option_values(role.name, table, chosen)
    is_row = len(values) == 1 and not kinds
    scales = {scale_in(table.title(column)) for column in chosen} - {1}
    facts = [f"times {scale:,.0f}" for scale in scales]

    def place(where: Index) -> str:
        row, column = (0, where[0]) if is_row else (*where, 0)[:2]
        return table.place(row, chosen[column])

    def notes(column: int) -> tuple[str, ...]:
        words = f"{columns.words(role)},{LABEL.name}={table.handle(column)}"
        return table.note(words, *facts, *look_alikes(table.text(column)))

    first_key = next(iter(kinds), None)
    # Whole numbers that follow the values are no likely labels, so they count as unused.
    is_read_key = first_key is not None and (kinds[first_key] <= KeyKind.TEXT or first_key < min(chosen))
    bare = Numbers(
        table.name,
        values.ravel() if is_row or len(chosen) == 1 else values,
        place,
        notes=table.note(f"{columns.words(role)}, by position", *facts),
        titles=tuple(map(table.title, chosen)),
        columns=table.use_of([*chosen, first_key if is_read_key else None]),
        money=holds_money(table, chosen),
    )
    if first_key is None:
        return bare
    keyed = dataclasses.replace(bare, keys=keys_of(columns, kinds, notes))
    if role.name in BY_LEVEL and len(chosen) == 1 and table.is_named(first_key, LEVEL):
        return _in_level_order(bare, keyed.keys[0].labels)
    if not columns.is_stated(LABEL) and _may_be_no_labels(table, kinds):
        return dataclasses.replace(keyed, unlabelled=bare)
    return with_levels(role.name, keyed)


def _key_kinds(columns: Columns, chosen: list[int]) -> dict[int, KeyKind]:
    """The columns that may hold labels. Without a header, a first column of whole numbers is in doubt."""
    table = columns.table
    kinds = key_columns(columns)
    may_start_with_ids = table.header is None and len(chosen) > 1 and table.shape[0] > 1
    if not kinds and may_start_with_ids and holds_ids(table, 0):
        return {0: KeyKind.NO_HEADER}
    return kinds


def _may_be_no_labels(table: Table, kinds: dict[int, KeyKind]) -> bool:
    """Whether the likeliest key is whole numbers that need not name elements, so that position may be meant."""
    column, kind = next(iter(kinds.items()))
    if kind == KeyKind.WHOLE_NUMBERS and len(kinds) == 1 and is_index(table.heading(column)):
        return False  # It is a Series' own index.
    counts_rows = table.is_id(column) and table.counts_rows(column) and not names_elements(table.heading(column))
    return kind > KeyKind.TEXT or counts_rows


def with_levels(option: str, numbers: Numbers) -> Numbers:
    """For an option that may be by level: allow that the labels name levels, or one curve for all the elements."""
    if option not in BY_LEVEL:
        return numbers
    bare = dataclasses.replace(numbers, keys=())
    labels = numbers.keys[0].labels
    values = numbers.values
    if values.ndim == 2 and len(values) == 1:
        curve = dataclasses.replace(bare, values=values[0], place=lambda where: numbers.place((0, *where)))
        return dataclasses.replace(numbers, unlabelled=curve)
    if values.ndim != 1:
        return numbers
    if option in ("level_probs", "ranges") and not np.all(values == 1):
        return _in_level_order(bare, labels)
    if level_order(labels) and all(len(label) > 1 and not label.isdecimal() for label in labels):
        return dataclasses.replace(numbers, unlabelled=_in_level_order(bare, labels))
    return numbers


def _in_level_order(bare: Numbers, labels: list[str]) -> Numbers:
    return bare.in_rows(level_order(labels) or range(len(labels)))


def _lists_elements_across(table: Table, named: list[int]) -> bool:
    """Whether it is one row of numbers, under a header that names elements or levels and no role."""
    if table.shape[0] > 1 or table.shape[1] < 2 or not table.header or table.file.roles:
        return False
    for column in range(table.shape[1]):
        if not table.holds_numbers(column) or table.is_id(column) or heads_labels(table.heading(column)):
            return plain_name(table.heading(column)) == "medium" and level_order(table.header) is not None
    return level_order(table.header) is not None or not named


def _across(option: str, table: Table) -> Numbers:
    every = list(range(table.shape[1]))
    labels = list(map(str, table.header or ()))
    bare = Numbers(
        table.name,
        table.numbers(every)[0],
        lambda where: table.place(0, where[0]),
        notes=table.note(f"{option} by position"),
        money=holds_money(table, every),
    )
    key = Key(labels, notes=table.note(f"{option} by the labels in its header"))
    keyed = dataclasses.replace(bare, keys=(key,))
    if level_order(labels) or option in BY_LEVEL:
        return dataclasses.replace(keyed, unlabelled=_in_level_order(bare, labels))
    return keyed


def option_values(option: str, table: Table, columns: list[int]) -> Array:
    """Return the columns' numbers at their scale, unless the table shows that they are not what they seem."""
    if option in MAY_BE_BLANK:
        return np.column_stack([table.answers(column) for column in columns])
    for column in columns if table.header else ():
        if option in ("costs", "slots"):
            is_amount = ["%" not in cell for cell in table.text(column)]
            table.require(is_amount, column, f"a percentage is no {option.removesuffix('s')}: name the right column")
        _refuse_spilt_thousands(table, column)
    currency = table.find(["currency"]) if option in ("costs", "values", "worth") else None
    if currency is not None and len(set(table.sample(currency))) > 1:
        raise InputError(f"{table.name}: {table.title(currency)} names several currencies: use one")
    if option in _CHANCES:
        return table.fractions(columns)
    scales = [scale_in(table.title(column)) for column in columns]
    return np.asarray(table.numbers(columns) * scales)


def _refuse_spilt_thousands(table: Table, column: int) -> None:
    """In a CSV, 9,000 without quotes leaves 000 in the next column."""
    following = column + 1
    if table.sheet is None or table.sheet.delimiter != "," or following == table.shape[1]:
        return
    spilt = re.compile(r"\d{3}(\.\d+)?" if table.is_named(following, REMARK) else r"000(\.\d+)?")
    is_whole = [not spilt.fullmatch(cell) for cell in table.text(following)]
    table.require(is_whole, column, "the number seems to go on after a comma: put it in quotes")


def holds_money(table: Table, columns: list[int]) -> bool:
    """Tell whether columns hold money: by a currency in a cell or in the name, or by a name such as max spend."""
    for column in columns:
        title = table.title(column)
        if names_money(title) or not _SPEND.isdisjoint(name_words(title)):
            return True
        if any(isinstance(cell, Priced) or split_money(cell)[1] for cell in table.sample(column)):
            return True
    return False
