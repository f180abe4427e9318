"""The first tutorial, as a notebook."""

import re
from pathlib import Path

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from outputs import PYTHON

ROOT = Path(__file__).resolve().parent.parent
TUTORIAL = ROOT / "docs" / "tutorials" / "benchmark.md"
NOTEBOOK = ROOT / "examples" / "benchmark_your_agent.ipynb"
KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def _prose(text):
    """The tutorial's prose, with links that lead to the same files from the notebook's folder."""
    text = re.sub(r", and is a \[notebook.*", ".", text)
    return re.sub(r"\]\((?![a-z]+:|#)", "](../docs/tutorials/", text).replace("tutorials/../", "").strip()


def notebook():
    """The notebook's text. Its cells show no output until they are run."""
    text = TUTORIAL.read_text()
    cells = []
    start = 0
    for block in PYTHON.finditer(text):
        cells.append(new_markdown_cell(_prose(text[start : block.start()])))
        cells.append(new_code_cell(block["code"].strip()))
        start = block.end()
    cells.append(new_markdown_cell(_prose(text[start:])))
    cells = [cell for cell in cells if cell.source]
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    return nbformat.writes(new_notebook(cells=cells, metadata={"kernelspec": KERNEL})) + "\n"
