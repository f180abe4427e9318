"""A plan, and the files that it and a round of advice share."""

import os
from typing import Any

from ...errors import InputError
from ...files.outputs import PathLike, writing
from ...files.spreadsheets import Rows, as_csv, as_xlsx
from ..saved import Saved
from . import wording

_COLUMNS = ("label", "count", "cost", "gain")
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


def _rows(part: dict[str, Any]) -> Rows:
    return [_COLUMNS, *([purchase[name] for name in _COLUMNS] for purchase in part["purchases"])]


class Purchases(Saved):
    """What has a table of purchases to save."""

    def __getitem__(self, name: str) -> Any:
        return self.to_dict()[name]

    def _sentences(self) -> list[str]:
        raise NotImplementedError

    def save_csv(self, path: PathLike) -> None:
        """Write a row for each purchase: its label, count, cost and gain."""
        if os.fspath(path).lower().endswith(".xlsx"):
            raise InputError(f"{path} names a workbook: write it as xlsx, or give a name that ends in .csv")
        text = as_csv(_rows(self.to_dict()))
        self._write(path, "\ufeff" * (not text.isascii()) + text)  # Excel needs the mark to read UTF-8.

    def save_xlsx(self, path: PathLike) -> None:
        """Write a workbook with those rows, and the rest on further sheets."""
        data = self.to_dict()
        figures = [[name, data[name]] for name in _FIGURES if name in data]
        sheets = {"Purchases": _rows(data), "Summary": [[wording.title(data)], *figures, [], *zip(self._sentences())]}
        sheets["Summary"] = [*sheets["Summary"], *([f"Assumed: {line}"] for line in data.get("assumed", ()))]
        for name in (name for name in ("groups", "limits") if data.get(name)):
            sheets[name.title()] = [list(data[name][0]), *(list(row.values()) for row in data[name])]
        if data.get("given"):
            sheets["Your plan"] = _rows(data["given"])
        if data.get("curve"):
            points = (
                [
                    wording.budget_of(point) if point["by_type"] else point["budget"],
                    point["spend"],
                    point["value"],
                    *point["ci95"],
                ]
                for point in data["curve"]
            )
            sheets["Budgets"] = [["budget", "spend", "value", "low", "high"], *points]
        with writing(path):  # openpyxl writes each sheet to a temporary file.
            self._write(path, as_xlsx(sheets))

    def _page(self) -> str:
        from .report import page

        return page(self.to_dict(), self._sentences())


class PlanResult(Purchases):
    """What `plan` returns. `print` it for the table. `result["value"]` is that entry of `to_dict()`."""

    kind = "plan"

    def __str__(self) -> str:
        return wording.as_text(self._data)

    def _sentences(self) -> list[str]:
        return wording.findings(self._data)
