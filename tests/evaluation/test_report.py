"""The HTML page, in a real browser, and users' text in every output."""

import csv
import html
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

import submodgym

HOSTILE = "=1+1<img src=x onerror=alert(1)>$\\frac$ [bold]\x1b[2J"


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "reach.csv"
    path.write_text(f"medium,customer\n{HOSTILE},a\n{HOSTILE},b\nradio,b\n")
    agents = {HOSTILE: "insensitive-greedy", "random": "random"}
    return submodgym.compare("BudgetAllocation", agents, episodes=20, graph=path, slots=2, success=0.5, budget=3)


@pytest.mark.slow
def test_the_page_renders_offline_with_labels_as_text(result, tmp_path):
    if not shutil.which("chromium"):
        pytest.skip("chromium is not installed")
    result.save_report(tmp_path / "page.html")
    assert not re.search(r"https?://|<script|<link", (tmp_path / "page.html").read_text())
    flags = "--headless --disable-gpu --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync"
    command = [
        "chromium",
        *flags.split(),
        *["--no-sandbox"] * (os.geteuid() == 0),
        f"--user-data-dir={tmp_path}/profile",
    ]
    done = subprocess.run(
        [*command, "--dump-dom", (tmp_path / "page.html").as_uri()], capture_output=True, text=True, timeout=120
    )
    assert done.stdout.count("<svg") == 4 and "<img" not in done.stdout
    assert "<td>=1+1&lt;img src=x onerror=alert(1)&gt;" in done.stdout


def test_labels_stay_text_in_the_terminal_and_the_csv(result, tmp_path):
    assert "\x1b" not in str(result) and "[bold]\\x1b[2J" in str(result)
    result.save_csv(tmp_path / "r.csv")
    assert list(csv.reader((tmp_path / "r.csv").read_text().splitlines()))[1][0].startswith("'=1+1")


def test_the_pages_command_repeats_the_result(cli):
    first = cli(
        "compare TopicInfluence --budget 1 0 2 --no-feedback --samples 4 --agents degree k-greedy",
        "--episodes=3",
        "--report=p.html",
    )
    command = html.unescape(re.search("<pre>(.*)</pre>", Path("p.html").read_text())[1])
    assert first[0] == 0 and cli("", *shlex.split(command)[1:]) == first
