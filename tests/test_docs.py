"""The manual's examples run, and its pages match the code."""

import pickle
import re
import runpy
import subprocess
import sys
from types import SimpleNamespace

import gymnasium as gym
import nbformat
import pytest
import yaml
from helpers import ROOT

import submodgym
from submodgym.agents.factory import NAMES
from submodgym.envs.instances import options_of
from submodgym.envs.registry import APPLICATIONS, REAL_TASKS, TASKS, VARIANTS, env_class

PAGES = sorted([ROOT / "README.md", ROOT / "examples" / "README.md", *(ROOT / "docs").rglob("*.md")])
BLOCKS = {page: re.findall(r"```python\n(.*?)```", page.read_text(), re.S) for page in PAGES}
EXAMPLES = [  # A tutorial's blocks build on each other.
    pytest.param(code, id=f"{page.stem}-{number}")
    for page, blocks in BLOCKS.items()
    for number, code in enumerate(["".join(blocks)] if blocks and page.parent.name == "tutorials" else blocks)
]
generated = SimpleNamespace(**runpy.run_path(ROOT / "docs" / "generated.py"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```console" in page.read_text()], ids=lambda page: page.stem
)
def test_a_pages_commands_print_what_it_shows(page):
    assert generated.with_output(page.read_text()) == page.read_text(), "run make docs"


def test_the_notebook_is_the_first_tutorial_and_the_api_page_is_the_docstrings():
    book = nbformat.read(generated.NOTEBOOK, 4)
    nbformat.validate(book)
    blocks = BLOCKS[ROOT / "docs" / "tutorials" / "benchmark.md"]
    assert [cell.source + "\n" for cell in book.cells if cell.cell_type == "code"] == blocks, "run make docs"
    assert generated.api() == (ROOT / "docs" / "reference" / "api.md").read_text(), "run make docs"


@pytest.mark.slow
def test_the_site_builds_with_no_broken_link(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0 and (tmp_path / "examples" / "data" / "reach.csv").exists(), done.stderr


def test_the_citation_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == submodgym.__version__


@pytest.mark.slow
@pytest.mark.parametrize("code", EXAMPLES)
def test_an_example_runs(code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(code, {"__name__": "__main__"})
    assert bool(capsys.readouterr().out) == ("print(" in code)


@pytest.mark.parametrize("name", APPLICATIONS | VARIANTS)
def test_an_environments_page_is_its_docstring_and_names_every_option(name):
    page = (ROOT / "docs" / "reference" / "environments" / f"{name}.md").read_text()
    assert page == runpy.run_path(ROOT / "docs" / "build.py")["page"](name), "run make docs"
    assert re.findall(r"^## (\w+)", page, re.M)[:7] == [
        "Description",
        "Action",
        "Observation",
        "Reward",
        "End",
        "Options",
        "Source",
    ]
    assert all(f"`{option}`" in page for option in options_of(env_class(name).build))


@pytest.mark.parametrize("name", TASKS + REAL_TASKS)
def test_a_tasks_page_is_its_docstring(name):
    page = (ROOT / "docs" / "reference" / "tasks" / f"{name}.md").read_text()
    assert page == runpy.run_path(ROOT / "docs" / "build.py")["page"](name), "run make docs"
    assert f"tasks/{name}.md)" in (ROOT / "docs" / "explanation" / "suites.md").read_text()


def test_links_lead_somewhere_and_every_agent_is_described():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text()):
            assert (page.parent / target).exists(), (page, target)
            assert not anchor or f"#-{anchor}\n" in (page.parent / target).read_text().lower().replace(" ", "-")
    assert all(f"`{name}" in (ROOT / "docs" / "reference" / "agents.md").read_text() for name in NAMES)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "shown"),
    [
        ("sb3_against_guarantee.py", "\nmine "),
        ("sb3_graph_policy.py", "\n  mine "),
        ("cleanrl_style.py", "\n  mine "),
        ("record_minari.py", "Loaded 256 episodes"),
        ("own_graph.py", "advises: buy"),
        ("new_application.py", "\noptimal "),
    ],
)
def test_a_script_runs(script, shown, tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    done = subprocess.run(
        [sys.executable, ROOT / "examples" / script, "256"], capture_output=True, text=True, cwd=tmp_path
    )
    assert done.returncode == 0 and shown in done.stdout, done.stderr


def test_a_new_application_is_short_and_works_on_the_command_line(cli, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    assert (ROOT / "examples" / "new_application.py").read_text().count("\n") < 80
    code, out, _ = cli("compare new_application:SalesCalls --n-clients 2 --episodes 10")
    assert code == 0 and all(word in out for word in ("insensitive-greedy", "0.1539", "is exactly"))
    assert cli("train new_application:SalesCalls --steps 200")[0] == 0
    env = gym.make("submodgym/SalesCalls-v0")
    env.reset(seed=0)
    assert pickle.loads(pickle.dumps(env)).step(0)[1:3] == env.step(0)[1:3]
    assert gym.make_vec("submodgym/SalesCalls-v0", 2).reset(seed=0)[0]["signed"].shape == (2, 3)
