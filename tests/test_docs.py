"""The manual's examples run, and its pages match the code."""

import pickle
import re
import subprocess
import sys
from pathlib import Path

import environment_pages
import gymnasium as gym
import nbformat
import outputs
import pytest
import yaml
from build import pages
from helpers import ROOT, real
from tutorial_notebook import NOTEBOOK, TUTORIAL, notebook

import submodgym
from submodgym.agents.factory import NAMES
from submodgym.envs.instances import options_of
from submodgym.envs.registry import APPLICATIONS, REAL_TASKS, TASKS, VARIANTS, env_class

FETCHED = {"CitationSearch": "citeseer", "FilmRecommendation": "movielens"}  # The data that a page would download.
EXAMPLES = [page for page in pages() if re.search("```(python|console|shell-session)", page.read_text())]


@pytest.mark.slow
@pytest.mark.parametrize("page", EXAMPLES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_a_pages_examples_run_and_print_what_it_shows(page, monkeypatch):
    if page.stem in FETCHED:
        monkeypatch.setenv("SUBMODGYM_DATA", str(Path(real(FETCHED[page.stem])).parent))
    assert outputs.with_outputs(page) == page.read_text(), f"run python docs/build.py {page.relative_to(ROOT)}"


@pytest.mark.parametrize(
    ("after", "expected"),
    [
        ("```text\nstale\n```\n", "```text\n3\n```\n"),
        ("\n```text\n```\n", "\n```text\n3\n```\n"),
        ("\n```text varies\n```\n", "\n```text varies\n3\n```\n"),
        ("\n```text varies\nkept\n```\n", "\n```text varies\nkept\n```\n"),
        ("\nProse.\n\n```text\nno output\n```\n", "\nProse.\n\n```text\nno output\n```\n"),
    ],
)
def test_a_text_block_straight_after_python_is_its_output(after, expected):
    code = "```python\nprint(1 + 2)\n```\n"
    assert outputs.with_python_output(code + after, chained=False) == code + expected


def test_only_chained_blocks_share_their_variables():
    text = "```python\nx = 3\n```\n\n```python\nprint(x)\n```\n```text\n3\n```\n"
    assert outputs.with_python_output(text, chained=True) == text
    with pytest.raises(NameError):
        outputs.with_python_output(text, chained=False)


def test_the_notebook_is_the_first_tutorial():
    book = nbformat.read(NOTEBOOK, 4)
    nbformat.validate(book)
    blocks = re.findall(r"```python\n(.*?)\n```", TUTORIAL.read_text(), re.S)
    assert [cell.source for cell in book.cells if cell.cell_type == "code"] == blocks, "run make docs"
    assert NOTEBOOK.read_text() == notebook(), "run make docs"


def test_a_session_shows_files_and_refusals_where_a_console_block_must_succeed():
    commands = "$ cat own.csv\na\nb\n$ head -n 1 own.csv\n{}$ submodgym plan Nothing\n"
    shown = outputs.with_command_output(f"```shell-session\n{commands.format('')}```")
    assert shown.startswith("```shell-session\n" + commands.format("a\n") + "submodgym: ")
    with pytest.raises(AssertionError, match="plan Nothing failed"):
        outputs.with_command_output(f"```console\n{commands.format('')}```")


def test_the_api_reference_lists_and_describes_every_public_name():
    reference = ROOT / "docs" / "reference"
    listed = re.findall(r"~submodgym\.(\w+)", (reference / "api.md").read_text())
    groups = "".join(page.read_text() for page in (reference / "api").glob("*.rst"))
    described = re.findall(r"^\.\. auto\w+:: (\w+)", groups, re.M)
    assert sorted(listed) == sorted(described) == sorted(submodgym.__all__)


def test_the_changelog_the_citation_and_the_package_name_one_version():
    newest = re.search(r"^## (\d\S*)", (ROOT / "CHANGELOG.md").read_text(), re.M)[1]
    cited = yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"]
    assert newest == cited == submodgym.__version__


@pytest.mark.parametrize("name", APPLICATIONS | VARIANTS)
def test_an_environments_page_is_its_docstring_and_names_every_option(name):
    page = (ROOT / "docs" / "reference" / "environments" / f"{name}.md").read_text()
    assert page == environment_pages.page(name), "run make docs"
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
    assert page == environment_pages.page(name), "run make docs"
    assert f"tasks/{name}.md)" in (ROOT / "docs" / "explanation" / "suites.md").read_text()


def test_every_agent_is_described():
    page = (ROOT / "docs" / "reference" / "agents.md").read_text()
    assert [name for name in NAMES if f"`{name}" not in page] == []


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
