"""The package as a whole: its layers, its start-up and its public names."""

import ast
import doctest
import os
import pty
import subprocess
import sys
from collections import Counter

import networkx as nx
import pytest
from helpers import ROOT, python

import submodgym

LAYERS = ["engine", "problems", "files", "envs", "policies", "agents", "evaluation", "scripts"]


def module_name(path):
    return (
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removeprefix("src.submodgym.").removesuffix(".__init__")
    )


SOURCES = {module_name(path): path for folder in [*LAYERS, "src"] for path in (ROOT / folder).rglob("*.py")}


def imports(module, for_types=True):
    """All that it imports anywhere in its text, ours by their names below the package."""
    package = module.split(".")[: None if SOURCES[module].stem == "__init__" and module != "__init__" else -1]
    tree = ast.parse(SOURCES[module].read_text())
    if not for_types:
        tree.body = [node for node in tree.body if not ast.unparse(node).startswith("if TYPE_CHECKING:")]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = package[: len(package) - node.level + 1] * (node.level > 0) + [node.module] * bool(node.module)
            for alias in node.names:
                whole = ".".join([*source, alias.name])
                yield whole if whole in SOURCES else ".".join(source) or "__init__"


def test_imports_point_one_way_and_make_no_circle():
    graph = nx.DiGraph((module, other) for module in SOURCES for other in imports(module) if other in SOURCES)
    rank = {module: LAYERS.index(top) if (top := module.split(".")[0]) in LAYERS else -1 for module in SOURCES}
    rank |= {"__init__": len(LAYERS), "__main__": len(LAYERS)}
    when_run = nx.DiGraph((module, other) for module in SOURCES for other in imports(module, for_types=False))
    assert len(graph) > 150 and next(nx.simple_cycles(when_run), None) is None
    assert [(module, other) for module, other in graph.edges if rank[other] > rank[module]] == []


@pytest.mark.parametrize(
    ("library", "homes"),
    [("numba", "engine"), ("torch", "agents.training"), ("gymnasium", ("envs", "agents", "evaluation", "scripts"))],
)
def test_a_library_stays_in_its_folders(library, homes):
    users = [module for module in SOURCES if any(other.split(".")[0] == library for other in imports(module))]
    assert users and [module for module in users if not module.startswith(homes)] == []


APPLICATION_FOLDERS = tuple(f"envs.{path.parent.name}." for path in (ROOT / "envs").glob("*/problem.py"))


def test_only_tasks_and_special_solvers_import_an_application():
    users = {module for module in SOURCES if any(other.startswith(APPLICATION_FOLDERS) for other in imports(module))}
    own = (*APPLICATION_FOLDERS, "envs.tasks.", "scripts.papers.")
    assert {module for module in users if not f"{module}.".startswith(own)} == {
        "envs.adaptivity_gap",
        "envs.sensitive_trap",
        "policies.bayes_greedy",
        "policies.ens",
        "policies.exact.budget_allocation.audience",
        "policies.exact.budget_allocation.cover",
        "policies.index",
        "policies.lookahead",
        "policies.search_rules",
    }


@pytest.mark.parametrize("folder", APPLICATION_FOLDERS)
def test_a_problem_knows_nothing_of_its_features_and_its_package_loads_them(folder):
    features = f"{folder}features"
    assert [other for other in imports(f"{folder}problem") if other.startswith((features, "envs.observations"))] == []
    assert features not in SOURCES or features in imports(folder.removesuffix("."))


def test_nothing_takes_addresses():
    assert SOURCES and [module for module, path in SOURCES.items() if "ctypes" in path.read_text()] == []


def test_the_maths_imports_no_reader_of_files_even_through_another_module():
    graph = nx.DiGraph((module, other) for module in SOURCES for other in imports(module))
    typed = [folder + name for folder in APPLICATION_FOLDERS for name in ("problem", "generator")]
    maths = [module for module in graph if module in typed or module.split(".")[0] in ("engine", "problems")]
    readers = {module for module in SOURCES if module.split(".")[0] == "files"}
    assert {"problems.lattice", "envs.facility_location.generator"} <= set(maths)
    assert nx.descendants(graph, "envs.facility_location.reader") & readers
    assert [module for module in maths if nx.descendants(graph, module) & readers] == []


def test_all_that_the_benchmarks_import_of_ours_exists():
    nodes = [node for path in (ROOT / "benchmarks").glob("*.py") for node in ast.walk(ast.parse(path.read_text()))]
    ours = [node for node in nodes if isinstance(node, ast.ImportFrom) and node.module.startswith("submodgym")]
    assert ours
    for node in ours:
        exec(ast.unparse(node), {})


def test_importing_and_help_load_nothing_heavy():
    heavy = "{'torch', 'matplotlib', 'sklearn', 'numba', 'scipy'}"
    out = python(
        f"import sys; from submodgym.scripts.main import main; "
        f"main(['compare', '--help']); print({heavy} & set(sys.modules))"
    )
    assert "--episodes" in out and out.endswith("set()\n")


def test_every_public_name_loads():
    assert all(getattr(submodgym, name).__name__ == name for name in set(submodgym.__all__) - {"TASKS", "REAL_TASKS"})


def test_no_two_classes_share_a_name():
    nodes = (node for path in SOURCES.values() for node in ast.walk(ast.parse(path.read_text())))
    counts = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert len(counts) > 100 and [name for name, count in counts.items() if count > 1] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(set(submodgym.__all__) - {"TASKS", "REAL_TASKS"}))
def test_a_public_names_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner()
    for examples in doctest.DocTestFinder().find(getattr(submodgym, name), name, globs={"__name__": "__main__"}):
        runner.run(examples)
    assert runner.tries and not runner.failures


def test_list_shows_environments_options_agents_and_guarantees(cli):
    assert all(word in cli("list")[1] for word in ("MaxKCut", "--budget-mode=hard", "crs-fill", "0.1539"))
    assert "## Reward" in (one := cli("list Influence")[1]) and "crs" not in one


def test_progress_shows_on_a_terminal():
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "submodgym", "compare", "SensitiveTrap", "--agents", "random", "--episodes", "4"]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=theirs, env=os.environ | {"TERM": "xterm"})
    os.set_blocking(ours, False)
    assert b"%" in os.read(ours, 2**16) and b"\x1b" not in done.stdout
