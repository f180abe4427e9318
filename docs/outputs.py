"""Run a page's examples, and put what they print into it.

CONTRIBUTING.md describes the kinds of block, under "The manual".
"""

import contextlib
import io
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

from submodgym.scripts.main import main

DATA = Path(__file__).resolve().parent.parent / "examples" / "data"
LINES = r"(?:(?!```).*\n)*"  # Up to the closing fence.
COMMAND = re.compile(rf"^```(?P<kind>console|shell-session)(?P<varies> varies)?\n(?P<shown>\$ .*\n{LINES})```$", re.M)
PROMPT = re.compile(r"^\$ (?P<command>.*)\n(?P<shown>(?:(?!\$ ).*\n)*)", re.M)
PYTHON = re.compile(
    rf"^```python\n(?P<code>{LINES})```$(?:\n\n?```text(?P<varies> varies)?\n(?P<shown>{LINES})```$)?", re.M
)


@contextlib.contextmanager
def _scratch_folder():
    """Work in a new folder, where `examples/data` is as in a clone."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(DATA, "examples/data")
        yield


def _to_show(shown, printed, varies):
    """What an example's output becomes. One that varies is written only once."""
    if varies and shown:
        return shown
    return printed if printed.endswith("\n") or not printed else printed + "\n"


def _with_shown(block, shown):
    """The block's text, with other lines before its last fence."""
    return block.string[block.start() : block.start("shown")] + shown + "```"


def _printed_by(command, shown, with_errors):
    """Run one command of a block, and return what it prints."""
    program, *arguments = shlex.split(command)
    if program == "cat":  # The page gives the file, which the reader is to make.
        Path(*arguments).write_text(shown)
        return shown
    if program == "head":
        _, count, name = arguments
        return "".join(Path(name).read_text().splitlines(keepends=True)[: int(count)])
    assert program == "submodgym", f"{command} cannot be run: show it in a bash block"
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed if with_errors else sys.stderr):
        status = main(arguments)
    assert with_errors or status == 0, f"{command} failed"
    return printed.getvalue()


def with_command_output(text):
    """The page, with what its commands print. They run in order, in one copy of the example data."""

    def run(block):
        lines = ""
        for command, shown in PROMPT.findall(block["shown"]):
            printed = _printed_by(command, shown, with_errors=block["kind"] == "shell-session")
            lines += f"$ {command}\n{_to_show(shown, printed, block['varies'])}"
        return _with_shown(block, lines)

    with _scratch_folder():
        shutil.copytree(DATA, ".", dirs_exist_ok=True)
        return COMMAND.sub(run, text)


def with_python_output(text, *, chained):
    """The page, with what its Python blocks print. Chained blocks share their variables and their folder."""

    def run(block, variables):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(block["code"], variables)
        assert printed.getvalue() or "print(" not in block["code"], f"This printed nothing:\n{block['code']}"
        if block["shown"] is None:
            return block[0]
        return _with_shown(block, _to_show(block["shown"], printed.getvalue(), block["varies"]))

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
