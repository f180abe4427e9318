"""`submodgym plan`: what to buy with a budget, all at once."""

from pathlib import Path
from typing import Annotated, Any

from ..files.literals import parse_flag
from ..files.numerals import is_percentage
from ..files.outputs import check_outputs
from ..files.progress import progress_bar, say
from .compare import parse_budgets, save_all
from .flags import SEVERAL, Options, Whole


def plan(
    name: str,
    /,
    *,
    include: Annotated[list[str] | None, SEVERAL] = None,
    exclude: Annotated[list[str] | None, SEVERAL] = None,
    given: str | None = None,
    budgets: Annotated[list[str] | None, SEVERAL] = None,
    target: str | None = None,
    effort: float = 1.0,
    seed: Whole = 0,
    jobs: Whole = -1,
    csv: Path | None = None,
    xlsx: Path | None = None,
    json: Path | None = None,
    report: Path | None = None,
    geojson: Path | None = None,
    served: Path | None = None,
    options: Options,
) -> None:
    """Say what to buy with a budget, what that brings, and how close it is to the best plan.

    Every option of the environment is a flag too, such as --graph and --budget: see submodgym plan NAME --help.

    Parameters
    ----------
    name
        The environment, such as BudgetAllocation, InfluenceMaximization or SensorPlacement.
    include
        What the plan must have: labels, such as TV, or `TV:2` for at least two slots.
    exclude
        Labels that it must not have.
    given
        A plan of your own to score beside ours: a table of labels, with counts or spend.
    budgets
        Add the value at each of these. Without --budget, the plan is for the largest.
    target
        Give the cheapest plan whose value reaches this. A percentage, such as 80%, is a share of all the worth.
    effort
        Scales the search, where that is not exact.
    seed
        Of the samples that judge a plan, where that takes any.
    jobs
        Threads that draw samples, or -1 for every core. The plan is the same for any.
    csv
        Write a row per purchase here.
    xlsx
        Write a workbook here.
    json
        Write the whole result here.
    report
        Write a self-contained HTML page here.
    geojson
        Write the chosen sites, and any route, here for a GIS.
    served
        Write a CSV here with a row for each place: its site, and how far that is.
    options
        The environment's options, from the other flags.
    """
    from ..evaluation.planning import planner

    files = {"save_csv": csv, "save_xlsx": xlsx, "save": json, "save_report": report}
    files |= {"save_served": served, "save_geojson": geojson}
    check_outputs(files.values(), [options, given, include, exclude])
    fixed: dict[str, Any] = {"include": include, "exclude": exclude, "given": given, "target": target}
    if target and not is_percentage(target):
        fixed["target"] = parse_flag("--target", target, True, options.get("decimal"))
    with progress_bar() as update:
        sweep = parse_budgets(budgets, options) if budgets else None
        result = planner.plan(
            name, budgets=sweep, effort=effort, seed=seed, jobs=jobs, progress=update, **fixed, **options
        )
    say(*result.notes)
    print(result)
    save_all(result, files)
