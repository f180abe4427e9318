"""`submodgym list`, and the help on an environment's own flags."""

import inspect
import re
import textwrap
from typing import Any, NamedTuple

from ..envs.registry import BUILT_IN, TASKS, env_class, full_id
from .flags import flag_of, load_application

_OTHER_AGENTS = {  # Family, what it does, and what is proven.
    "learned": ("all", "Run the network that ships for the task or the application.", "none"),
    "shielded": (
        "lattice, assignment",
        "Let base choose among the nearly densest purchases.",
        "the greedy ratios, at that slack",
    ),
    "portfolio": (
        "all",
        "Try the other agents on worlds of its own, and play the best.",
        "the best of its members', up to the sampling error",
    ),
    "rollout": ("all", "Improve on base by simulating it on imagined worlds.", "none"),
}


class AgentSummary(NamedTuple):
    """What the list says of one agent."""

    name: str
    families: str
    summary: str
    options: str
    proof: str


def _summary(thing: object) -> str:
    """Return the first line of a docstring."""
    return (inspect.getdoc(thing) or "").partition("\n")[0]


def agent_rows() -> list[AgentSummary]:
    """Return a row for each built-in agent."""
    from ..agents.factory import NAMES, agent_options
    from ..policies.catalogue import POLICIES

    facts = {name: (p.family or "all", _summary(p.play), p.proof) for name, p in POLICIES.items()} | _OTHER_AGENTS
    rows = []
    for name in NAMES:
        families, summary, proof = facts[name]
        options = ", ".join(f"{key}={value}" for key, value in agent_options(name).items())
        rows.append(AgentSummary(name, families, summary, options, proof))
    return rows


def _flags(options: dict[str, Any]) -> str:
    """List options as flags, with their defaults."""
    return ", ".join(flag_of(name) if value is None else f"{flag_of(name)}={value}" for name, value in options.items())


def _indented(text: str) -> str:
    return textwrap.fill(text, 110, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False)


def flags_help(name: str) -> str:
    """Return the help on an environment's own flags, with what its page says of them."""
    from ..envs.instances import COMMON_OPTIONS, options_of

    load_application(name)
    kind = env_class(name)
    own = options_of(kind.build) if kind.build else {}
    section = (inspect.getdoc(kind) or "").partition("## Options\n")[2].partition("\n## ")[0].rstrip()
    section = re.sub(r"`(\w+)`", lambda found: flag_of(found[1]) if found[1] in own else found[1], section)
    parts = [
        f"Flags of {name}: {_summary(kind)}",
        section.replace("`", ""),
        f"With their defaults:\n{_indented(_flags(own))}",
        f"Every environment also takes\n{_indented(_flags(COMMON_OPTIONS))}",
    ]
    return "\n\n".join(filter(None, parts))


def show(name: str | None = None, /) -> None:
    """Show the environments with their options, and the agents with their guarantees.

    Parameters
    ----------
    name
        Describe this environment in full.
    """
    from ..envs.instances import COMMON_OPTIONS, options_of

    family = None
    if name:
        load_application(name)
        bare_name = full_id(name).partition("/")[2].rpartition("-")[0]  # Without the namespace and the version.
        if bare_name in BUILT_IN:
            family = BUILT_IN[bare_name][1]
        print(f"{full_id(name)}\n\n{inspect.getdoc(env_class(name))}\n")
    print("Environments" if name is None else "Flags")
    for each in [name] if name else BUILT_IN:
        kind = env_class(each)
        if name is None:
            mark = ", a task" if each in TASKS else ""
            print(f"  {each} ({BUILT_IN[each][1]}{mark}): {_summary(kind)}")
        print(_indented(_flags(options_of(kind.build) if kind.build else {})))
    print(f"  Every environment also takes\n{_indented(_flags(COMMON_OPTIONS))}\n\nAgents")
    for agent, families, summary, options, proof in agent_rows():
        if family is None or families == "all" or family in families:
            print(f"  {agent} ({families}): {summary}")
            print(_indented(f"Proven: {proof}." + (f" Options: {options}." if options else "")))
