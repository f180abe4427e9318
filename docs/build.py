"""Write the parts of the manual that come from the code: `python docs/build.py [PAGE ...]`.

With no page, it writes them all, and the figures.
"""

import sys
from pathlib import Path

import matplotlib
import matplotlib.image

sys.path.insert(0, str(Path(__file__).parent))

from environment_pages import NAMES, page, path_of, picture
from outputs import with_outputs
from tutorial_notebook import NOTEBOOK, TUTORIAL, notebook

import submodgym
from submodgym.evaluation import charts
from submodgym.evaluation.planning.report import plan_map

ROOT = Path(__file__).resolve().parent.parent
NO_STAMP = {"Software": None}  # So that a picture does not change with matplotlib's version.


def pages():
    """Every page whose examples are run."""
    outside = [*ROOT.glob("README.md"), *ROOT.glob("CONTRIBUTING.md"), ROOT / "examples" / "README.md"]
    return outside + sorted((ROOT / "docs").rglob("*.md"))


def write_page(path):
    """Write an environment's page from its class, or any other page's outputs from its examples."""
    if path.stem in NAMES and path == path_of(path.stem):
        path.write_text(page(path.stem))
        matplotlib.image.imsave(path.with_suffix(".png"), picture(path.stem), metadata=NO_STAMP)
        return
    path.write_text(with_outputs(path))
    if path == TUTORIAL:
        NOTEBOOK.write_text(notebook())


def write_figures():
    """Draw the figures of the demo and of the tutorial on sites."""
    figures = ROOT / "docs" / "figures"
    with matplotlib.rc_context(charts.STYLE):
        demo = charts.gap_to_best(submodgym.compare("BudgetAllocation"))
        demo.savefig(figures / "demo.png", dpi=100, metadata=NO_STAMP)
        towns = submodgym.plan("FacilityLocation", sites=ROOT / "examples/data/towns.csv", radius=9, budget=500)
        plan_map(towns.map).savefig(figures / "sites.png", dpi=150, metadata=NO_STAMP)


if __name__ == "__main__":
    chosen = [Path(argument).resolve() for argument in sys.argv[1:]]
    for path in chosen or sorted({*pages(), *map(path_of, NAMES)}):
        write_page(path)
    if not chosen:
        write_figures()
