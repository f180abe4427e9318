"""Give a table's columns the roles that its kind declares. Every kind of table is read through `Columns`.

1. A column has the role that the user gives it, or else the one that its name says.
2. Position counts only where there is no header, or no column to spare.
3. A needed role with no column, or any role with too many, is refused with the words that would settle it.
4. A column that is left over is refused or reported, and never passed over in silence.
"""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence

from ..errors import InputError
from .roles import ID, UNUSED, Holds, NameMatch, Role, Strength
from .tables import Table
from .wording import some

MOST_SPELT_OUT = 4  # A longer run of neighbouring columns is written as first..last.


class Columns:
    """The roles of one table's columns.

    Parameters
    ----------
    table
        The table, whose file has any roles that the user gave.
    roles
        The roles of its kind. A column whose name says two of them equally well takes the first.
    main
        The role that a bare ``FILE::COLUMN`` gives.

    Raises
    ------
    InputError
        If the user names an unknown role or column, or if two columns have names for a role that takes one.
    """

    def __init__(self, table: Table, roles: Sequence[Role], main: Role | None = None) -> None:
        self.table = table
        self.roles = list(roles)
        self._found = table.stated_roles([role.name for role in roles], main.name if main else None)
        self._stated = dict(self._found)
        for role in self.roles:
            if len(self[role]) > 1 and not role.several:
                raise self.refusal(f"{role.name} takes one column", {role: self[role][:1]})
        self._take_by_name()

    def __getitem__(self, role: Role) -> list[int]:
        return self._found.get(role.name, [])

    def one(self, role: Role) -> int | None:
        """Return the column of a role that takes one, or None."""
        return self[role][0] if self[role] else None

    def is_stated(self, role: Role) -> bool:
        """Tell whether the user said which columns have the role, if any."""
        return role.name in self._stated

    def take(self, role: Role, columns: Iterable[int]) -> None:
        """Give the role to these columns, in place of any that had it."""
        self._found[role.name] = list(columns)

    def free(self) -> list[int]:
        """Return the columns that have no role."""
        return self.table.without(column for columns in self._found.values() for column in columns)

    def spare(self) -> list[int]:
        """Return the columns that have no role and might need one: no index, id, rank, remark or blank."""
        return [column for column in self.free() if not self.table.is_aside(column)]

    def complete(self, in_order: Sequence[Role], spare: Sequence[int] | None = None) -> None:
        """Fill the needed roles by position, where that is safe, and refuse the table if any is left.

        `in_order` has those roles as they usually stand. `spare` has the columns that may fill them, which by default
        are all the spare ones.
        """
        missing = [role for role in in_order if role.needed and not self[role]]
        left = list(self.spare() if spare is None else spare)
        if len(left) < len(missing):  # Then an id is no aside, but one of the needed columns.
            ids = [column for column in self.free() if self.table.is_named(column, ID)]
            left = sorted({*left, *ids})
        proposal = self._by_position(missing, left)
        is_safe = self.table.header is None or len(left) == len(missing)
        if missing and not (is_safe and all(proposal.values())):
            names = " and ".join(role.name for role in missing)
            raise self.refusal(f"no column is named for {names}", proposal)
        for role, columns in proposal.items():
            self.take(role, columns)

    def refuse_spare(self, doubt: str, use: Role | None = None, expected: Sequence[Role] = ()) -> None:
        """Refuse a spare column of numbers or of yes and no, in a table that is made for one purpose.

        `doubt` says what it might mean, and `use` is the role that it would then have. A column that is named for one
        of the `expected` roles passes.
        """
        table = self.table
        for column in self.spare():
            is_expected = table.is_named(column, *expected)
            if not is_expected and (table.holds_numbers(column) or table.holds_yes_or_no(column)):
                fix = f"To leave it out, give {self.spelling({UNUSED: [*self[UNUSED], column]})}"
                if use is not None:
                    fix = f"To use it, give {self.spelling({use: [column]})}. {fix}"
                raise InputError(f"{table.name}: {table.title(column)} {doubt}. {fix}")

    def refusal(self, complaint: str, proposal: Mapping[Role, Sequence[int]]) -> InputError:
        """Return an error that lists the columns, and shows how `proposal` would be written."""
        titles = some([self.table.title(column) for column in range(self.table.shape[1])], 20)
        fix = f"Say what they are, as in {self.spelling(proposal)}"
        return InputError(f"{self.table.name}: {complaint}. Its columns are {titles}. {fix}")

    def spelling(self, proposal: Mapping[Role, Sequence[int]]) -> str:
        """Return what the user would write to add these roles to those already given."""
        proposed = {column for columns in proposal.values() for column in columns}
        roles = {name: self._names(columns) for name, columns in self._stated.items() if proposed.isdisjoint(columns)}
        for role, columns in proposal.items():
            roles[role.name] = self._names(columns) or ["COLUMN"]
        if not self.table.is_file:
            shown = {name: columns[0] if len(columns) == 1 else columns for name, columns in roles.items()}
            return f"frame.attrs['roles'] = {shown}"
        file = self.table.file
        return dataclasses.replace(file, path=file.name, column=None, roles=roles).spelling

    def words(self, *roles: Role) -> str:
        """Return those of the roles that have columns, in the words that would set them."""
        return ",".join(f"{role.name}={','.join(self._names(self[role]))}" for role in roles if self[role])

    def _names(self, columns: Sequence[int]) -> list[str]:
        names = [self.table.handle(column) for column in columns]
        if len(columns) > MOST_SPELT_OUT and list(columns) == list(range(columns[0], columns[-1] + 1)):
            return [f"{names[0]}..{names[-1]}"]
        return names

    def _take_by_name(self) -> None:
        claims: dict[Role, dict[int, NameMatch]] = {}
        for column in self.free() if self.table.header else ():
            matches = self._matches(column)
            if matches:
                role = min(matches, key=lambda role: (matches[role].strength, matches[role].offset))
                claims.setdefault(role, {})[column] = matches[role]
        for role, claimants in claims.items():
            if self.is_stated(role):
                continue
            columns = surest(claimants, role.several)
            if len(columns) > 1 and not role.several:
                raise self.rivalry(role, columns)
            self.take(role, columns)

    def rivalry(self, role: Role, columns: Sequence[int]) -> InputError:
        """Return the error for columns that could each have a role."""
        titles = " and ".join(self.table.title(column) for column in columns[:8])
        return self.refusal(f"{titles} could each be {role.name}", {role: columns[:1]})

    def _matches(self, column: int) -> dict[Role, NameMatch]:
        """Return the roles that the column's name says, and that its cells allow."""
        matches = {}
        for role in self.roles:
            match = role.match(self.table.title(column))
            if match is None:
                continue
            if self._fits(role, column) or self._is_beyond_doubt(role, match, column):
                matches[role] = match
        return matches

    def _is_beyond_doubt(self, role: Role, match: NameMatch, column: int) -> bool:
        """A column called Cost is the costs even if it holds such cells as `5k`, so that the faulty one is named."""
        if not match.is_whole or match.strength != Strength.SURE:
            return False
        has_digits = any(char.isdigit() for cell in self.table.sample(column)[:1] for char in cell)
        return role.needed or (role.holds == Holds.NUMBERS and has_digits)

    def _fits(self, role: Role, column: int) -> bool:
        if role.holds == Holds.NUMBERS:
            return self.table.holds_numbers(column)
        if role.holds == Holds.YES_OR_NO:
            return self.table.holds_yes_or_no(column)
        return True

    def _by_position(self, roles: list[Role], columns: list[int]) -> dict[Role, list[int]]:
        """Deal the columns out in order. A role of numbers passes over text."""
        left = list(columns)
        proposal = {}
        for role in roles:
            fitting = [column for column in left if role.holds != Holds.NUMBERS or not self.table.is_text(column)]
            if role.holds == Holds.LABELS and self.table.header:
                fitting = self._labels_among(fitting, roles)
            proposal[role] = fitting[:1]
            left = [column for column in left if column not in proposal[role]]
        return proposal

    def _labels_among(self, columns: list[int], roles: list[Role]) -> list[int]:
        """Keep the only column of numbers for the role that needs it."""
        numeric = [column for column in columns if not self.table.is_text(column)]
        if len(numeric) == 1 and any(role.holds == Holds.NUMBERS for role in roles):
            return [column for column in columns if column not in numeric]
        return columns


def surest(matches: Mapping[int, NameMatch], several: bool = False) -> list[int]:
    """Return the columns whose names say a role most surely.

    Unless the role takes `several`, a bare name wins over the same word with others: `Cost` over `Total cost`.
    """
    if not matches:
        return []
    strength = min(match.strength for match in matches.values())
    best = {column: match for column, match in matches.items() if match.strength == strength}
    if several:
        return list(best)
    bare = {match.phrase for match in best.values() if match.is_whole}
    return [column for column, match in best.items() if match.is_whole or match.phrase not in bare]
