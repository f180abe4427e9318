"""Limits, as the user writes them."""

import dataclasses
import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..arrays import Array
from ..errors import InputError
from . import frames
from .assumptions import assume, report_columns
from .cells import Row
from .columns import Columns
from .labels import as_label
from .loading import load_worded
from .numerals import in_full, is_number, names_money, scale_in
from .roles import ELEMENTS, UNUSED, Holds, Role
from .source import as_file
from .tables import Table

COST = "cost"
COUNT = "count"

NAME = Role("name", "name", lesser=f"group label {ELEMENTS}", holds=Holds.LABELS, needed=True)
MIN = Role("min", "min minimum at_least", holds=Holds.ANYTHING)
MAX = Role("max", "max maximum at_most", holds=Holds.ANYTHING)
MEASURE = Role("measure", "measure unit metric", holds=Holds.LABELS)

# What a limit may be measured in, where its column's name or its measure says so.
_WORDS_FOR = {
    COUNT: {"count", "counts", "number", "slot", "slots", "spot", "spots", "units", "quantity", "qty"},
    COST: {"cost", "costs", "spend", "budget", "money", "price"},
}
# What else a limit's column may have in its name.
_PLAIN_WORDS = {
    "min", "minimum", "max", "maximum", "at", "least", "most", "limit", "total", "allowed", "amount", "of", "in",
    "group", "thousands", "millions", "k", "m", "s", *ELEMENTS.split(),
}  # fmt: skip


@dataclasses.dataclass(frozen=True)
class Limit:
    """A least or a most for what is bought of some elements.

    Parameters
    ----------
    name : label or list
        An element, a group, ``"all"``, or a list of them.
    at_most, at_least : float, optional
        The figures. At least one is needed.
    measure : str or array_like, default "cost"
        ``"cost"``, ``"count"``, a column of the table of costs, or what a slot of each element uses.

    Raises
    ------
    InputError
        If neither figure is given, or one is no valid number.

    Examples
    --------
    >>> from submodgym import Limit
    >>> Limit("North", at_most=2, measure="count").title
    'North (count)'
    """

    name: Any
    at_most: float | None = None
    at_least: float | None = None
    measure: Any = COST

    def __post_init__(self) -> None:
        if self.at_most is None and self.at_least is None:
            raise InputError(f"the limit on {self.title} has no figure: give at_most or at_least")
        if self.at_most is not None:
            checks.number(f"at_most of {self.title}", self.at_most)
        if self.at_least is not None:
            checks.number(f"at_least of {self.title}", self.at_least)

    @property
    def names(self) -> list[str]:
        """The elements or groups that it is on."""
        if isinstance(self.name, Iterable) and not isinstance(self.name, str):
            return list(map(as_label, self.name))
        return [as_label(self.name)]

    @property
    def title(self) -> str:
        """What a message calls it."""
        names = " + ".join(self.names)
        measure = self.measure if isinstance(self.measure, str) else "own measure"
        return names if measure == COST else f"{names} ({measure})"


class _Side(NamedTuple):
    """A table's column of least or of most figures."""

    bound: str  # "at_most" or "at_least".
    measures: list[str]  # By row.
    figures: Array  # By row, with NaN for a blank.


def read_limits(source: Any, budget: float | None = None) -> tuple[list[Limit], tuple[str, ...]]:
    """Return the limits in a table or a list, and the line that says what was read.

    In a table, a percentage is that share of `budget`.
    """
    if not (as_file(source) or frames.is_frame(source)):
        given = list(source) if isinstance(source, Iterable) else [source]
        if not all(isinstance(limit, Limit) for limit in given):
            raise InputError("limits takes a list of submodgym.Limit, or a table of name, min and max: give one")
        return given, ()
    table = load_worded(source, "limits", _is_header)
    columns = _columns(table)
    report_columns(table.use_of_only([*columns[NAME], *columns[MIN], *columns[MAX]]))
    sides = []
    for bound, role in (("at_most", MAX), ("at_least", MIN)):
        for column in columns[role]:
            measures = _measures(columns, role)
            sides.append(_Side(bound, measures, _figures(table, column, measures, budget)))
    has_figure = np.any([~np.isnan(side.figures) for side in sides], axis=0)
    table.require(has_figure, columns[NAME][0], "the limit has no figure: give it a min or a max, or remove the row")
    return _joined(table.text(columns[NAME][0]), sides), table.note(columns.words(NAME, MIN, MAX, MEASURE))


def _is_header(row: Row) -> bool | None:
    if len(row) > 1 and not any(map(is_number, row)) and any(MIN.match(cell) or MAX.match(cell) for cell in row):
        return True
    return None


def _columns(table: Table) -> Columns:
    columns = Columns(table, [MIN, MAX, MEASURE, NAME])
    if not (columns[MIN] or columns[MAX]):
        raise columns.refusal("it needs the columns name, min, max and, if wanted, measure", {MAX: []})
    worded = [column for column in columns.spare() if table.is_text(column) and not table.holds_yes_or_no(column)]
    columns.complete([NAME], worded or None)
    columns.refuse_spare("may change the limits, and has no role")
    for column in columns.spare():
        if any(_measure_in(cell) for cell in table.sample(column)):
            use = columns.spelling({MEASURE: [column]})
            leave = columns.spelling({UNUSED: [*columns[UNUSED], column]})
            doubt = f"{table.title(column)} may say what the limits measure"
            raise InputError(f"{table.name}: {doubt}. To use it, give {use}. To leave it out, give {leave}")
    return columns


def _measure_in(word: str) -> str | None:
    """Cost or count, if the word says one."""
    for measure, words in _WORDS_FOR.items():
        if word.casefold() in words:
            return measure
    return COST if len(word) <= 3 and names_money(word) else None


def _measures(columns: Columns, side: Role) -> list[str]:
    """By row: what its figure on one side measures. The row's own measure comes before the column's name."""
    table = columns.table
    column = columns.one(MEASURE)
    cells = [""] * table.shape[0] if column is None else table.text(column)
    # Any other word may name a column of the table of costs, as slots or price might.
    stated = [COST if cell and len(cell) <= 3 and names_money(cell) else str(cell) for cell in cells]
    if all(stated):
        return stated
    usual = _measure_in_name(columns, side)
    return [measure or usual for measure in stated]


def _measure_in_name(columns: Columns, side: Role) -> str:
    """A column such as `max spots` counts slots. A name that may hold another measure, as `max hours`, is refused."""
    title = columns.table.heading(columns[side][0])
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)
    words = [word for word in re.findall(r"[^\W\d_]+", spaced) if word.casefold() not in _PLAIN_WORDS]
    measures = {_measure_in(word) for word in words}
    if measures == {COUNT}:
        return COUNT
    if measures <= {COST} or columns.is_stated(side):
        return COST
    fix = f"add a column called measure, or give {columns.spelling({side: columns[side]})} if it is money"
    raise InputError(f"{columns.table.name}: it is unclear what {title} measures: {fix}")


def _figures(table: Table, column: int, measures: list[str], budget: float | None) -> Array:
    """By row, with NaN for a blank. A percentage of money is a share of the budget."""
    figures = table.numbers_or_blanks([column])[:, 0] * scale_in(table.title(column))
    is_share = np.array(["%" in cell for cell in table.text(column)])
    if "%" in table.title(column):
        is_bare = ~is_share & ~np.isnan(figures)
        if is_bare.any() and figures[is_bare].max() <= 1:
            raise table.doubtful_percentages(column)
        figures[is_bare] /= 100
        is_share |= is_bare
    if not is_share.any():
        return figures
    is_money = np.array([measure.casefold() == COST for measure in measures])
    has_whole = is_money if budget is not None and math.isfinite(budget) else np.zeros_like(is_money)
    table.require(has_whole | ~is_share, column, "only a limit in money may be a share of the budget: give the amount")
    assert budget is not None
    assume(f"A percentage in {table.name} is a share of the budget of {in_full(budget)}.")
    return np.where(is_share, figures * budget, figures)


def _joined(names: list[str], sides: list[_Side]) -> list[Limit]:
    """A limit for each row, or one for each side where their measures differ."""
    limits = []
    for row, name in enumerate(names):
        by_measure: dict[str, dict[str, float]] = {}
        for bound, measures, figures in sides:
            if not math.isnan(figures[row]):
                by_measure.setdefault(measures[row], {})[bound] = float(figures[row])
        for measure, bounds in by_measure.items():
            limits.append(Limit(str(name), bounds.get("at_most"), bounds.get("at_least"), measure))
    return limits
