"""A plan, and the files that it and a round of advice share."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...errors import InputError
from ...files.outputs import PathLike, writing
from ...files.spreadsheets import Rows, as_csv, as_xlsx
from ..data_frames import as_frame
from ..saved import Loadable, Saved
from . import wording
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

    def _further_sheets(self) -> dict[str, Rows]:
        return {}

    def to_frame(self) -> "DataFrame":
        """Return a row for each purchase, as `save_csv` writes them. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            Each one's `label`, `count`, `cost` and `gain`.
        """
        header, *rows = _purchases_sheet(self._record().purchases)
        return as_frame(rows, header)

    def save_csv(self, path: PathLike) -> None:
        """Write a row for each purchase: its label, count, cost and gain.

        Parameters
        ----------
        path : str or path
            The file to write.

        Raises
        ------
        InputError
            If it ends in .xlsx, cannot be written, or is one of the inputs.
        """
        if os.fspath(path).lower().endswith(".xlsx"):
            raise InputError(f"{path} names a workbook: write it as xlsx, or give a name that ends in .csv")
        text = as_csv(_purchases_sheet(self._record().purchases))
        if not text.isascii():
            text = "\ufeff" + text  # Excel needs the byte order mark to read UTF-8.
        self._write(path, text)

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
        sheets = {"Purchases": _purchases_sheet(record.purchases), "Summary": summary, **self._further_sheets()}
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
