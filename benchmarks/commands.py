"""Whole commands, start-up included, beside a process that steps CartPole once."""

import os
import tempfile
from pathlib import Path

import numpy as np
from harness import DATA, Row, command, python, race, span

CARTPOLE = "import gymnasium; env = gymnasium.make('CartPole-v1'); env.reset(); env.step(0)"


def commands():
    (unit,), rng = race(lambda: python(CARTPOLE)), np.random.default_rng(0)

    def row(title, *words):
        time, peak = command(*words)
        return Row(
            title,
            f"{span(time)}, {peak:,.0f} MiB",
            f"starting CartPole: {span(unit)}",
            f"{time / unit:.0f} times as long",
        )

    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder
        yield row("`compare BudgetAllocation`, the first time", "compare", "BudgetAllocation")
        yield row("The same, once compiled", "compare", "BudgetAllocation")
        for name, count in (("sites", 10_000), ("demand", 10**6)):
            np.save(Path(folder, name), rng.random((count, 2)))
        places = ["--sites", Path(folder, "sites.npy"), "--demand", Path(folder, "demand.npy"), "--radius", 0.02]
        plans = {
            "50 seeds in NetHEPT": ["InfluenceMaximization", "--graph", DATA / "NetHEPT.txt", "--budget", 50],
            "50 seeds among a million arcs": [
                "InfluenceMaximization",
                "--n-nodes",
                10**5,
                "--degree",
                10,
                "--budget",
                50,
            ],
            "100 of 10,000 sites, for a million places": ["FacilityLocation", *places, "--budget", 100],
        }
        for title, words in plans.items():
            command("plan", *words)  # It compiles.
            yield row(f"`plan`: {title}", "plan", *words)
        del os.environ["NUMBA_CACHE_DIR"]
