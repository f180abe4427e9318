"""Write the parts of the manual that come from the code. Run it with `make docs`."""

import inspect
import runpy
from pathlib import Path

import matplotlib
import matplotlib.image

import submodgym
from submodgym.envs.instances import options_of
from submodgym.envs.registry import BUILT_IN, REAL_TASKS, TASKS, env_class
from submodgym.evaluation import charts
from submodgym.evaluation.planning.report import plan_map

DOCS = Path(__file__).parent


def folder(name):
    return DOCS / "reference" / ("tasks" if name in TASKS + REAL_TASKS else "environments")


def page(name):
    summary, _, body = inspect.getdoc(env_class(name)).partition("\n\n")
    if name in TASKS + REAL_TASKS:
        body += f"\n\nThe baseline is `{env_class(name).baseline}`. Each reset draws a new instance."
    defaults = "".join(f"    {key}={value!r},\n" for key, value in options_of(env_class(name).build).items())
    defaults = defaults.replace("'", '"')  # As ruff formats it.
    return (
        f"# {name}\n\n{summary}\n\n![An episode of {name}]({name}.png)\n\n{body}\n\n"
        f'## Defaults\n```python\nimport gymnasium\n\nenv = gymnasium.make(\n    "submodgym:submodgym/{name}-v0",\n'
        f"{defaults})\n```\n"
    )


def picture(name):
    env, agent = env_class(name)(render_mode="rgb_array"), submodgym.make_agent("learned")
    env.reset(seed=0)
    agent.reset(env, seed=0)
    while not env.step(agent.act())[2]:
        pass
    return env.render()


if __name__ == "__main__":
    runpy.run_path(DOCS / "generated.py")["write"]()
    for name in (*BUILT_IN, *REAL_TASKS):
        folder(name).mkdir(exist_ok=True)
        (folder(name) / f"{name}.md").write_text(page(name))
        matplotlib.image.imsave(folder(name) / f"{name}.png", picture(name), metadata={"Software": None})
    with matplotlib.rc_context(charts.STYLE):
        demo = charts.gap_to_best(submodgym.compare("BudgetAllocation"))
        towns = submodgym.plan("FacilityLocation", sites=DOCS.parent / "examples/data/towns.csv", radius=9, budget=500)
        plan_map(towns.map).savefig(DOCS / "figures" / "sites.png", dpi=100, metadata={"Software": None})
        demo.savefig(DOCS / "figures" / "demo.png", dpi=100, metadata={"Software": None})
