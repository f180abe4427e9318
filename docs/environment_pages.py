"""The page and the picture of each environment and task, from its class."""

import inspect
from pathlib import Path

import submodgym
from submodgym.envs.instances import options_of
from submodgym.envs.registry import BUILT_IN, REAL_TASKS, TASKS, env_class

REFERENCE = Path(__file__).resolve().parent / "reference"
NAMES = (*BUILT_IN, *REAL_TASKS)


def path_of(name):
    folder = "tasks" if name in TASKS + REAL_TASKS else "environments"
    return REFERENCE / folder / f"{name}.md"


def page(name):
    """The class's docstring, with its picture and its default options."""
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
    """The last frame of an episode that the shipped network plays."""
    env = env_class(name)(render_mode="rgb_array")
    agent = submodgym.make_agent("learned")
    env.reset(seed=0)
    agent.reset(env, seed=0)
    while not env.step(agent.act())[2]:
        pass
    return env.render()
