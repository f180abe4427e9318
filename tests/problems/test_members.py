"""`Problem` and `State` stay small. What one solver needs is a function beside that solver, and no new member."""

import ast
import inspect

import pytest
from helpers import ROOT

from submodgym import Problem, State

MOST_PUBLIC_MEMBERS = {Problem: 26, State: 26}
USERS_OF_THE_CORE = ("envs", "policies", "agents", "evaluation", "scripts")


def members(kind):
    """Its methods, class attributes and declared attributes, and those that its methods assign."""
    assigned = {
        node.attr
        for node in ast.walk(ast.parse(inspect.getsource(kind)))
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
    }
    return {name for name in (*dir(kind), *inspect.get_annotations(kind), *assigned) if not name.startswith("__")}


@pytest.mark.parametrize("kind", [Problem, State])
def test_the_public_members_do_not_grow(kind):
    public = sorted(name for name in members(kind) if not name.startswith("_"))
    assert len(public) <= MOST_PUBLIC_MEMBERS[kind], public


def test_no_private_member_is_used_from_outside():
    private = {name for name in members(Problem) | members(State) if name.startswith("_")}
    used = []
    for path in (path for folder in USERS_OF_THE_CORE for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            is_private = isinstance(node, ast.Attribute) and node.attr in private
            if is_private and ast.unparse(node.value).endswith(("problem", "state")):
                used.append(f"{path.name}: {ast.unparse(node)}")
    assert not used
