"""Replay a page's `console transcript` blocks, which show files, refusals and all that a terminal would.

Such a block has any number of commands:

- `$ submodgym ...` is followed by both of its streams, whether it succeeds or not. If the page ends that output with a
  line `...`, it stays cut to the length that it has.
- `$ cat NAME` and `$ head -n N NAME` show a file. If there is none yet, `cat` makes it from the lines on the page.

Run `python docs/transcripts.py PAGE ...` to write the outputs.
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
FENCE = "```console transcript\n"
BLOCK = re.compile(rf"(?<={FENCE}).*?(?=^```$)", re.M | re.S)
COMMAND = re.compile(r"^\$ (?P<code>.*)\n(?P<shown>(?:(?!\$ ).*\n)*)", re.M)
CUT = "...\n"


def _printed(arguments, shown):
    with io.StringIO() as terminal, contextlib.redirect_stdout(terminal), contextlib.redirect_stderr(terminal):
        main(arguments)
        printed = terminal.getvalue()
    if not shown.endswith(CUT):
        return printed
    assert not printed.startswith("submodgym: "), f"The page would hide a refusal: {printed}"
    n_kept = shown.count("\n") - 1
    return "".join(printed.splitlines(keepends=True)[:n_kept]) + CUT


def _output(code, shown):
    match shlex.split(code):
        case ["submodgym", *arguments]:
            return _printed(arguments, shown)
        case ["cat", name]:
            if not Path(name).exists():
                Path(name).write_text(shown)
            return Path(name).read_text()
        case ["head", "-n", count, name]:
            return "".join(Path(name).read_text().splitlines(keepends=True)[: int(count)])
    raise ValueError(f"A transcript cannot run {code}")


def replayed(text):
    """The page, with what its transcripts print. They run in order, in one copy of the example data."""

    def run(command):
        return f"$ {command['code']}\n{_output(command['code'], command['shown'])}"

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(shutil.copytree(DATA, Path(folder, "data"))):
        return BLOCK.sub(lambda block: COMMAND.sub(run, block[0]), text)


if __name__ == "__main__":
    for page in map(Path, sys.argv[1:]):
        page.write_text(replayed(page.read_text()))
