"""`submodgym advise`."""

from pathlib import Path

from .compare import check_outputs, save_all
from .flags import Options
from .terminal import say


def advise(
    name: str,
    /,
    *,
    history: Path | None = None,
    agent: str | None = None,
    next: int | None = None,
    seed: int = 0,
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
        Without it, the family's agent with a proof, or for a round local-search.
    next
        Give a round of so many purchases, to make before any is seen.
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
    """
    from ..evaluation.planning import advice

    files = {"save_csv": csv, "save_xlsx": xlsx, "save": json, "save_report": report}
    check_outputs([path for path in files.values() if path], [*options.values(), history, agent])
    answer = advice.advise(name, history, agent, seed=seed, next=next, **options)
    say(*answer.notes)
    print(answer)
    save_all(answer, files)
