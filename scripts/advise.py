"""`submodgym advise`: the next purchase of a campaign that is under way."""

from pathlib import Path
from typing import Annotated

from ..files.outputs import check_outputs
from ..files.progress import progress_bar, say
from .compare import save_all
from .flags import SEVERAL, Options, Whole


def advise(
    name: str,
    /,
    *,
    history: Path | None = None,
    agent: str | None = None,
    next: Whole | None = None,
    include: Annotated[list[str] | None, SEVERAL] = None,
    exclude: Annotated[list[str] | None, SEVERAL] = None,
    seed: Whole | None = None,
    csv: Path | None = None,
    xlsx: Path | None = None,
    json: Path | None = None,
    report: Path | None = None,
    options: Options,
) -> None:
    """Say what to buy next, given what was bought and seen.

    Every option of the environment is a flag too: see submodgym advise NAME --help.

    Parameters
    ----------
    name
        The environment.
    history
        A CSV file with a line per purchase: its label, and then what was seen.
    agent
        Without it, the best one for the instance. A round is planned by local-search, unless it is of a search.
    next
        Give a round of so many purchases, to make before any is seen.
    include
        What must be bought in the end: labels, such as TV, or `TV:2` for at least two slots.
    exclude
        Labels to buy no more of.
    seed
        Of the agent's coins. Keep it the same through a campaign.
    csv
        Write what to buy here, as plan does.
    xlsx
        The same, as a workbook.
    json
        The same, with all that is printed.
    report
        The same, as a self-contained HTML page.
    options
        The environment's options, from the other flags.
    """
    from ..evaluation.planning import advice

    files = {"save_csv": csv, "save_xlsx": xlsx, "save": json, "save_report": report}
    check_outputs(files.values(), [options, history, agent, include, exclude])
    with progress_bar() as update:
        answer = advice.advise(
            name, history, agent, seed=seed, next=next, include=include, exclude=exclude, progress=update, **options
        )
    say(*answer.notes)
    print(answer)
    save_all(answer, files)
