"""Run a page's examples, and put what they print into it.

A `console` block shows one command and its output. A `text` block straight after a `python` block shows what that
block prints. With `varies` after the language, the example is run, but the output that the page shows is kept.
"""

import contextlib
import io
import re
import shlex
import shutil
import tempfile
from pathlib import Path

from submodgym.scripts.main import main

DATA = Path(__file__).resolve().parent.parent / "examples" / "data"
LINES = r"(?:(?!```).*\n)*"  # Up to the closing fence.
COMMAND = re.compile(rf"^```console(?P<varies> varies)?\n\$ submodgym (?P<code>.*)\n(?P<shown>{LINES})```$", re.M)
PYTHON = re.compile(
    rf"^```python\n(?P<code>{LINES})```$(?:\n\n?```text(?P<varies> varies)?\n(?P<shown>{LINES})```$)?", re.M
)


@contextlib.contextmanager
def _scratch_folder():
    """Work in a new folder, where `examples/data` is as in a clone."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(DATA, "examples/data")
        yield


def _showing(block, printed):
    """The block's text, with what it printed in the place of what it showed."""
    has_no_output = block["shown"] is None
    keeps_its_output = block["varies"] and block["shown"]
    if has_no_output or keeps_its_output:
        return block[0]
    if printed and not printed.endswith("\n"):
        printed += "\n"
    return block.string[block.start() : block.start("shown")] + printed + "```"


def with_command_output(text):
    """The page, with what its commands print. They run in order, in one copy of the example data."""

    def run(block):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            status = main(shlex.split(block["code"]))
        assert status == 0, f"submodgym {block['code']} failed"
        return _showing(block, printed.getvalue())

    with _scratch_folder():
        shutil.copytree(DATA, ".", dirs_exist_ok=True)
        return COMMAND.sub(run, text)


def with_python_output(text, *, chained):
    """The page, with what its Python blocks print. Chained blocks share their variables and their folder."""

    def run(block, variables):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(block["code"], variables)
        assert printed.getvalue() or "print(" not in block["code"], f"This printed nothing:\n{block['code']}"
        return _showing(block, printed.getvalue())

    def run_alone(block):
        with _scratch_folder():
            return run(block, {"__name__": "__main__"})

    if not chained:
        return PYTHON.sub(run_alone, text)
    shared = {"__name__": "__main__"}
    with _scratch_folder():
        return PYTHON.sub(lambda block: run(block, shared), text)


def with_outputs(page):
    """The text of the page at this path, with what all its examples print."""
    text = with_command_output(page.read_text())
    return with_python_output(text, chained=page.parent.name == "tutorials")
