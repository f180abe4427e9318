"""A Sphinx extension that keeps the API's signatures short, and finds the docstrings of its constants.

Python expands a type alias, and some of ours then fill ten lines. So where a docstring lists the parameters with their
types, the signature shows none. Elsewhere it shows the annotations as the source spells them.
"""

import ast
import inspect
import textwrap

from sphinx.pycode import ModuleAnalyzer


def _without_types(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return str(inspect.Signature(bare))


def _as_written(function):
    definition = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    arguments = definition.args
    arguments.args = [each for each in arguments.args if each.arg not in ("self", "cls")]
    return f"({ast.unparse(arguments)})", ast.unparse(definition.returns).strip("'")


def shorten(app, kind, name, thing, options, signature, returned):
    """Return the parameters and the return type to show, or None to leave them to Sphinx."""
    if kind not in ("class", "function", "method"):
        return None
    lists_parameters = "Parameters\n---" in inspect.getdoc(thing)
    if inspect.isclass(thing):
        # A class that lists no parameters is one that users subclass or are given.
        return (_without_types(thing.__init__) if lists_parameters else ""), None
    if lists_parameters:
        return _without_types(thing), None
    return _as_written(thing)


def describe_constant(app, kind, name, thing, options, lines):
    """Sphinx would look for the docstring in the package, which only passes the constant on."""
    if kind == "data":
        docstrings = ModuleAnalyzer.for_module("submodgym.envs.registry").find_attr_docs()
        lines[:] = docstrings["", name.removeprefix("submodgym.")]


def setup(app):
    app.connect("autodoc-process-docstring", describe_constant)
    app.connect("autodoc-process-signature", shorten, priority=0)
    return {"parallel_read_safe": True}
