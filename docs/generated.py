"""The parts of the manual that come from the code: the API, the tutorials' output, and the notebook."""

import contextlib
import inspect
import io
import re
import shlex
import shutil
import tempfile
from pathlib import Path

import nbformat

import submodgym
from submodgym.scripts.main import main

DOCS = Path(__file__).parent
DATA = DOCS.parent / "examples" / "data"
NOTEBOOK = DOCS.parent / "examples" / "benchmark_your_agent.ipynb"
CONSOLE = re.compile(r"```console\n\$ submodgym (.*?)\n.*?```", re.S)
SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.M)  # A heading of a NumPy-style docstring.


def _as_markdown(docstring):
    """A NumPy-style docstring, with its entries as lists and its examples as code."""
    summary, *sections = SECTION.split(docstring)
    parts = [summary.strip()]
    for heading, body in zip(sections[::2], sections[1::2], strict=True):
        if heading == "Examples":
            body = f"```pycon\n{body.strip()}\n```"
        elif heading != "Notes":
            entries = re.findall(r"^(\S.*)\n?((?:(?: .*)?\n?)*)", body.strip(), re.M)
            body = "\n".join(f"- `{name}`: {' '.join(text.split())}".removesuffix(": ") for name, text in entries)
        parts += [f"**{heading}**", body.strip()]
    return "\n\n".join(parts)


def _signature(name, thing):
    signature = inspect.signature(thing)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
    return name + re.sub(r"<.*?>", "...", str(inspect.Signature(bare)))


def _entry(name, taught):
    thing = getattr(submodgym, name)
    if not callable(thing):
        return f"## {name}\n\n{', '.join(f'`{each}`' for each in thing)}\n"
    is_class = inspect.isclass(thing)
    text = f"## {name}\n\n"
    if not (is_class and issubclass(thing, Exception)):
        text += f"```text\n{_signature(name, thing.__init__ if is_class else thing)}\n```\n\n"
    ours = [base for base in getattr(thing, "__mro__", ()) if base.__module__.startswith("submodgym")]
    exported = [base for base in ours[1:] if getattr(submodgym, base.__name__, None) is base]
    text += _as_markdown(inspect.getdoc(thing) or "") + "\n\n"
    text += "".join(f"It extends `{base.__name__}`.\n\n" for base in exported[:1])
    members = {
        key for base in ours for key in vars(base) if key[0] != "_" and not any(hasattr(b, key) for b in exported)
    }
    for key in sorted(members):
        member = getattr(thing, key)
        if (inspect.isfunction(member) or isinstance(member, property)) and member.__doc__ and key in taught:
            shown = key if isinstance(member, property) else _signature(key, member)
            summary = SECTION.split(inspect.getdoc(member))[0]
            text += f"- `{shown}`: {' '.join(summary.split())}\n"
    return text.rstrip() + "\n"


def api():
    names = sorted(submodgym.__all__, key=lambda name: (not name.islower(), name))
    pages = [
        page for page in (*DOCS.rglob("*.md"), DOCS.parent / "README.md") if page.stem not in ("api", "architecture")
    ]
    code = " ".join(
        re.findall(r"```(?:python|text).*?```|`[^`\n]+`", "".join(page.read_text() for page in pages), re.S)
    )
    taught = set(re.findall(r"(?<=[.`])\w+|(?<=def )\w+", code))
    head = "# API\n\nEvery public name of `submodgym`, with the members that the other pages teach.\n\n"
    return head + "\n".join(_entry(name, taught) for name in names)


def with_output(text):
    """The page, with what each command of its console blocks prints in a copy of the example data."""

    def run(block):
        out = io.StringIO()
        with contextlib.redirect_stdout(out):
            assert main(shlex.split(block[1])) == 0, block[1]
        return f"```console\n$ submodgym {block[1]}\n{out.getvalue()}```"

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(shutil.copytree(DATA, Path(folder, "data"))):
        return CONSOLE.sub(run, text)


def notebook():
    text = (DOCS / "tutorials" / "benchmark.md").read_text()
    text = re.sub(r", and is a \[notebook.*", ".", text).replace("](../", "](../docs/")
    kinds = (nbformat.v4.new_markdown_cell, nbformat.v4.new_code_cell)
    parts = re.split(r"```(?:python)?\n", text)
    cells = [kinds[number % 2](part.strip(), id=f"cell-{number}") for number, part in enumerate(parts)]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return nbformat.writes(nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})) + "\n"


def write():
    (DOCS / "reference" / "api.md").write_text(api())
    NOTEBOOK.write_text(notebook())
    for page in DOCS.rglob("*.md"):
        page.write_text(with_output(page.read_text()))
