"""A plan, and the files that it and a round of advice share."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...envs.maps import axis_names
from ...errors import InputError
from ...files.geojson import as_geojson
from ...files.outputs import PathLike, check_outputs, writing
from ...files.spreadsheets import Rows, as_csv, as_xlsx
from ..data_frames import as_frame
from ..saved import Loadable, Saved
from . import wording
from .for_gis import features_of, served_rows
from .records import CurvePoint, GroupSpend, LimitUse, PlanRecord, PurchaseRow

if TYPE_CHECKING:
    from pandas import DataFrame

_FIGURES = (
    "budget",
    "remaining",
    "spend",
    "value",
    "certified_plan",
    "mean_distance",
    "least_mean_distance",
    "unserved_places",
    "share_covered",
    "least_spend",
)


def _purchases_sheet(purchases: Sequence[PurchaseRow]) -> Rows:
    return [["label", "count", "cost", "gain"], *([row.label, row.count, row.cost, row.gain] for row in purchases)]


def _records_sheet(records: Sequence[GroupSpend | LimitUse]) -> Rows:
    rows = [record.to_dict() for record in records]
    return [list(rows[0]), *(list(row.values()) for row in rows)]


def _budgets_sheet(curve: list[CurvePoint]) -> Rows:
    rows = []
    for point in curve:
        budget = wording.budget_of(point) if point.by_type else point.budget
        rows.append([budget, point.spend, point.value, *point.ci95])
    return [["budget", "spend", "value", "low", "high"], *rows]


class Purchases(Saved):
    """An answer with a table of purchases, which can be saved as a spreadsheet."""

    def _record(self) -> wording.PlanOrAdvice:
        raise NotImplementedError

    def _sentences(self) -> list[str]:
        raise NotImplementedError

    def _first_sheet(self) -> Rows:
        return _purchases_sheet(self._record().purchases)

    def _further_sheets(self) -> dict[str, Rows]:
        return {}

    def to_frame(self) -> "DataFrame":
        """Return a row for each purchase, as `save_csv` writes them.

        Returns
        -------
        pandas.DataFrame
            Each one's `label`, `count`, `cost` and `gain`, and for a plan on a map its coordinates.
        """
        header, *rows = self._first_sheet()
        return as_frame(rows, header)

    def _write_csv(self, path: PathLike, rows: Rows) -> None:
        if os.fspath(path).lower().endswith(".xlsx"):
            raise InputError(f"{path} names a workbook: write it as xlsx, or give a name that ends in .csv")
        text = as_csv(rows)
        if not text.isascii():
            text = "\ufeff" + text  # Excel needs the byte order mark to read UTF-8.
        self._write(path, text)

    def save_csv(self, path: PathLike) -> None:
        """Write a row for each purchase: its label, count, cost and gain, and for a plan on a map its coordinates.

        Parameters
        ----------
        path : str or path
            The file to write.

        Raises
        ------
        InputError
            If it ends in .xlsx, cannot be written, or is one of the inputs.
        """
        self._write_csv(path, self._first_sheet())

    def save_xlsx(self, path: PathLike) -> None:
        """Write a workbook with a sheet of the purchases, and the rest on further sheets.

        Parameters
        ----------
        path : str or path
            The file to write.

        Raises
        ------
        InputError
            If it cannot be written, or is one of the inputs.
        """
        record = self._record()
        stored = record.to_dict()  # The workbook names the figures as the JSON does.
        summary = [
            [wording.title(record)],
            *([name, stored[name]] for name in _FIGURES if name in stored),
            [],
            *([line] for line in self._sentences()),
            *([f"Assumed: {line}"] for line in record.assumed),
        ]
        sheets = {"Purchases": self._first_sheet(), "Summary": summary, **self._further_sheets()}
        with writing(path):  # openpyxl writes each sheet to a temporary file.
            self._write(path, as_xlsx(sheets))

    def _page(self) -> str:
        from .report import page

        return page(self._record(), self._sentences())


class PlanResult(Loadable, PlanRecord, Purchases):
    """What `plan` returns: the purchases, their worth, and how close to the best plan they are.

    `print` it for the table. `result["value"]` is that entry of `to_dict()`.

    Parameters
    ----------
    data : dict
        What `to_dict` returned. `PlanResult.load` opens a file that `save` wrote.

    Attributes
    ----------
    purchases : list of PurchaseRow
        Each element's `label`, `count`, `cost` and `gain`.
    spend : float
        What the plan costs.
    value : float
        What it is worth on average. `ci95` holds the 95% limits.
    certificate : Certificate
        Its `certified_plan` is the share of the best plan that this one reaches at least.
    given : GivenPlan or None
        The same figures for your own plan.
    curve : list of CurvePoint
        The same at each of `budgets`.

    Examples
    --------
    >>> import submodgym
    >>> reach = [("radio", "Ann", 0.5), ("radio", "Bob", 0.5), ("TV", "Bob", 0.5), ("TV", "Cy", 0.5)]
    >>> result = submodgym.plan("BudgetAllocation", graph=reach, budget=2)
    >>> result["value"], result.certificate.certified_plan
    (1.75, 1.0)
    >>> result.save_csv("plan.csv")
    """

    kind = "plan"
    _record_class = PlanRecord

    def __str__(self) -> str:
        return wording.as_text(self)

    def _record(self) -> PlanRecord:
        return self

    def _sentences(self) -> list[str]:
        return wording.findings(self)

    def served(self) -> "DataFrame":
        """Return a row for each place of a `FacilityLocation` plan, with its nearest site.

        The sites are those of the start and of the plan, as if all opened.

        Returns
        -------
        pandas.DataFrame
            Each one's `place`, `site`, `distance` and `worth`, and any coordinates. The site and the distance are
            missing where no site serves it.

        Raises
        ------
        InputError
            If the plan has no places, or was loaded from JSON, which does not keep them.

        Examples
        --------
        >>> import submodgym
        >>> ways = [("depot", "Ann", 2), ("depot", "Bob", 5)]
        >>> submodgym.plan("FacilityLocation", distances=ways, budget=1).served()["distance"].tolist()
        [2.0, 5.0]
        """
        header, *rows = served_rows(self.places)
        return as_frame(rows, header).astype({"distance": float})

    def save_served(self, path: PathLike) -> None:
        """Write the table of `served` as CSV.

        Parameters
        ----------
        path : str or path
            The file to write.

        Raises
        ------
        InputError
            If the plan has no table of places, or the file cannot be written or is one of the inputs.
        """
        check_outputs([path], self._inputs)
        self._write_csv(path, served_rows(self.places))

    def save_geojson(self, path: PathLike) -> None:
        """Write the sites of the start and of the plan as points, and any route or links as lines.

        Parameters
        ----------
        path : str or path
            The file to write.

        Raises
        ------
        InputError
            If the sites have no latitude and longitude, or the file cannot be written or is one of the inputs.
        """
        check_outputs([path], self._inputs)
        self._write(path, as_geojson(features_of(self)))

    def _first_sheet(self) -> Rows:
        header, *rows = super()._first_sheet()
        if self.map is None:
            return [header, *rows]
        points = dict(zip(self.map["labels"], self.map["chosen"], strict=True))
        if any(row[0] not in points for row in rows):  # A purchase with a type is not named as its element is.
            return [header, *rows]
        return [[*header, *axis_names(self.map["degrees"])], *([*row, *points[row[0]]] for row in rows)]

    def _further_sheets(self) -> dict[str, Rows]:
        sheets = {}
        if self.groups:
            sheets["Groups"] = _records_sheet(self.groups)
        if self.limits:
            sheets["Limits"] = _records_sheet(self.limits)
        if self.given:
            sheets["Your plan"] = _purchases_sheet(self.given.purchases)
        if self.curve:
            sheets["Budgets"] = _budgets_sheet(self.curve)
        return sheets
