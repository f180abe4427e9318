"""`submodgym reproduce`: run the experiments in `papers`, and report on their claims."""

import importlib
import inspect
import json
import textwrap
from pathlib import Path

from ..errors import InputError, printable, unknown
from ..files.outputs import check_outputs, write_atomically
from ..files.progress import progress_bar
from .flags import Switch, Whole

PAPERS = ("hatano", "fukunaga", "ohsaka", "oshima")
FORMAT = 1  # The version of claims.json.


def reproduce(
    paper: str,
    /,
    *,
    graph: Path | None = None,
    readings: Path | None = None,
    out: Path | None = None,
    quick: Switch = False,
    seed: Whole = 0,
    jobs: Whole = -1,
    backend: str = "local",
    address: str | None = None,
) -> None:
    """Run a paper's experiments, and mark each of its claims as held or not.

    Finished cells are kept in --out, so the same command resumes an interrupted run.

    Parameters
    ----------
    paper
        hatano, fukunaga, ohsaka or oshima.
    graph
        The Twitter graph for hatano, or the Digg graph for ohsaka. Without it, one is generated.
    readings
        The Intel Lab data for ohsaka. Without it, a field is generated.
    out
        The folder for plots, numbers and claims: results/PAPER.
    quick
        A small version, whose verdicts say nothing of the paper.
    seed
        Of the episodes.
    jobs
        Processes to run on, or -1 for every core.
    backend
        local or ray.
    address
        Of a Ray cluster. Without it, a local one is started.
    """
    from .. import checks
    from ..evaluation.table import markdown
    from ..evaluation.workers import Workers
    from ..files.source import DataFile, as_file, read_bytes
    from .study import Study

    if paper not in PAPERS:
        raise unknown("paper", paper, PAPERS)
    run = importlib.import_module(f".papers.{paper}", __package__).run
    files = {name: str(path) for name, path in {"graph": graph, "readings": readings}.items() if path}
    for name, path in files.items():
        if name not in inspect.signature(run).parameters:
            raise InputError(f"{paper}'s experiments take no --{name}: leave it out")
        read_bytes(as_file(path) or DataFile(path))
    folder = out or Path("results") / (f"{paper}-quick" if quick else paper)
    seed = checks.whole("seed", seed, low=0)
    with Workers(1 if quick and jobs == -1 else jobs, backend, address) as workers, progress_bar() as update:
        study = Study(folder, workers, quick, seed, update)
        check_outputs([folder / name for name in ("numbers.csv", "claims.md", "claims.json")], files)
        claims = run(study, **files)
    study.save_numbers()
    rows = [(claim.claim, "held" if claim.held else "not held", claim.measured) for claim in claims]
    write_atomically(folder / "claims.md", markdown(["Claim", "Verdict", "Measured"], rows))
    facts = {"format": FORMAT, "paper": paper, "quick": quick, "seed": seed, "claims": [c._asdict() for c in claims]}
    write_atomically(folder / "claims.json", json.dumps(facts, indent=1) + "\n")
    for claim, verdict, measured in rows:
        print(textwrap.fill(f"{verdict:<10}{claim}", 110, subsequent_indent=" " * 10))
        print(textwrap.indent(textwrap.fill(measured, 98), " " * 12))
    caveat = " This was the quick version." if quick else ""
    print(printable(f"Plots, numbers and claims are in {folder}.{caveat}"))
