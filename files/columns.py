"""Which of a table's columns hold an option's numbers, and which label them."""

import re

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .cells import Priced
from .labels import Claim
from .numerals import NA, names_money, scale_in, split_money
from .roles import LABEL, LEVEL, REMARK, is_index, level_order, name_words, options_named, plain_name
from .tables import Table

_SELF_EVIDENT = ("level_probs", "radii", "ranges")  # Their levels must sum to 1 or grow, which is checked.
_NO_LEVELS = {"min", "max", "minimum", "maximum", "q", "h", "quarter", "month", "year"}
_SPEND = {"spend", "budget", "money", "dollars", "euros", "pounds"}
_VAGUE = ("weight", "size", "rate", "score", "p", "count", "share", "limit")


def value_columns(option: str, table: Table, by_topic: bool) -> list[int]:
    """The column named for the option, or its levels, or else the only one of numbers."""
    if not table.header:
        return table.unlabelled()
    candidates = _candidates(option, table)
    named = [column for column in candidates if option in options_named(table.title(column))]
    numeric = [column for column in candidates if not (table.is_text(column) or table.is_blank(column))]
    if not numeric:  # Its name may be a label's, as an unnamed Series has.
        numeric = [column for column in range(table.shape[1]) if not table.is_text(column)][-1:]
    if (
        found := _among_named(option, table, named, by_topic)
        if named
        else _among_others(option, table, numeric, by_topic)
    ):
        return found
    choices = [table.title(column) for column in named or numeric or range(table.shape[1])]
    fault = f"{' and '.join(choices[:8])} could each be" if named else "no column is named for"
    raise InputError(
        f"{table.name}: {fault} {option}: name one, as in FILE::{choices[0]} or DataFile(..., column={choices[0]!r}), "
        "or several, with commas, for an element's levels"
    )


def _candidates(option: str, table: Table) -> list[int]:
    labelling = {*table.named(REMARK), *table.named(LABEL), *(() if option == "slots" else table.named(LEVEL))}
    # A column called medium may stand between low and high.
    labelling -= {c for c in labelling if plain_name(table.title(c)) == "medium" and c and not table.is_text(c)}
    return table.without(labelling if table.shape[1] > 1 else ())


def _as_levels(table: Table, columns: list[int]) -> list[int]:
    """The columns from the lowest level up, if their names are those of levels."""
    return [columns[at] for at in level_order(list(map(table.title, columns))) or ()]


def _among_named(option: str, table: Table, named: list[int], by_topic: bool) -> list[int]:
    if len(named) == 1:
        return named
    words = {word for column in named for word in name_words(table.title(column))}
    if option != "slots" and not (option == "costs" and words & _NO_LEVELS) and (levels := _as_levels(table, named)):
        return levels
    exact = [column for column in named if len(name_words(table.title(column))) == 1]
    numbered = any(word.isdecimal() for column in named for word in name_words(table.title(column)))
    if len(exact) == 1 and (option == "slots" or not numbered):
        return exact
    return named if by_topic or option in _SELF_EVIDENT else []


def _among_others(option: str, table: Table, numeric: list[int], by_topic: bool) -> list[int]:
    """A column that is named for another option is not taken, unless it is alone and its name is vague."""
    roles = {column: _roles(table.title(column)) for column in numeric}
    free = [column for column in numeric if not roles[column]]
    if levels := _as_levels(table, free):
        return levels
    if len(numeric) == 1:
        vague = roles[numeric[0]] in ([], ["values", "worth"]) or name_words(table.title(numeric[0]))[-1] in _VAGUE
        return numeric * vague
    return free if by_topic or option in _SELF_EVIDENT else []


def _roles(name: str) -> list[str]:
    """Slot 1 and Slot 2 name levels, not the number of slots."""
    words, options = name_words(name), options_named(name)
    return [] if options == ["slots"] and len(words) == 2 and words[0] == "slot" else options


def key_columns(table: Table, taken: list[int]) -> list[tuple[int, Claim]]:
    """Those that may hold the elements' labels, the likeliest first."""
    if not table.header:
        if (column := table.label_column()) is not None:
            return [(column, Claim.TEXT)] * (column not in taken)
        return [(0, Claim.NO_HEADER)] * (len(taken) > 1 < table.shape[0] and _holds_ids(table, 0))
    others, first_taken = table.without(taken + table.named(REMARK)), min(taken)
    found = [(column, claim) for column in others if (claim := _claim(table, column, first_taken)) is not None]
    if any(claim <= Claim.TEXT for _, claim in found):
        found = [(c, claim) for c, claim in found if not (is_index(table.header[c]) and table.counts_rows(c))]

    def doubt(entry: tuple[int, Claim]) -> tuple[bool, bool, Claim]:
        cells = table.sample(entry[0])
        return len(set(cells)) < len(cells) or entry[1] > Claim.TEXT, not table.is_text(entry[0]), entry[1]

    return sorted(found, key=doubt)


def _claim(table: Table, column: int, first_taken: int) -> Claim | None:
    assert table.header is not None
    name = table.header[column]
    if table.is_blank(column):
        return None
    if table.is_text(column):
        return Claim.NAMED if table.is_named(column, LABEL, LEVEL) else Claim.TEXT
    if is_index(name) or plain_name(name) in ("no", "nr", "number", "row"):
        counts = all(cell.isdecimal() and len(cell) < 19 and int(cell) <= table.shape[0] for cell in table.text(column))
        return Claim.ROW_NUMBERS if counts or not is_index(name) else Claim.WHOLE_NUMBERS
    if table.is_named(column, LABEL, LEVEL):
        return Claim.NAMED
    return (
        Claim.WHOLE_NUMBERS if column < first_taken and not options_named(name) and _holds_ids(table, column) else None
    )


def _holds_ids(table: Table, column: int) -> bool:
    return all(cell.isdecimal() or cell == NA for cell in table.text(column))


def option_values(option: str, table: Table, columns: list[int]) -> Array:
    """The columns' numbers, unless the table shows that they are not what they seem."""
    for column in columns if table.header else ():
        cells = table.text(column)
        if (
            option in ("costs", "slots")
            and (row := next((r for r, c in enumerate(cells) if "%" in c), None)) is not None
        ):
            raise InputError(f"{table.place(row, column)}: a percentage is no {option[:-1]}: name the right column")
        if table.sheet and table.sheet.delimiter == "," and column + 1 < table.shape[1]:
            spill = re.compile(r"\d{3}(\.\d+)?" if table.is_named(column + 1, REMARK) else r"000(\.\d+)?")
            for row in (r for r, cell in enumerate(table.text(column + 1)) if spill.fullmatch(cell)):
                raise InputError(
                    f"{table.place(row, column)}: the number seems to go on after a comma: put it in quotes"
                )
    currency = table.find(["currency"]) if option in ("costs", "values", "worth") else None
    if currency is not None and len(set(table.sample(currency))) > 1:
        raise InputError(f"{table.name}: {table.title(currency)} names several currencies: use one")
    if option in ("success", "level_probs", "works"):
        return table.fractions(columns)
    return np.asarray(table.numbers(columns) * [scale_in(table.title(column)) for column in columns])


def holds_money(table: Table, columns: list[int]) -> bool:
    """By a currency in a cell or in the name, or by a name such as max spend."""
    titles, cells = map(table.title, columns), (cell for column in columns for cell in table.sample(column))
    named = any(names_money(title) or not _SPEND.isdisjoint(name_words(title)) for title in titles)
    return named or any(isinstance(cell, Priced) or split_money(cell)[1] for cell in cells)
