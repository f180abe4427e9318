"""Every option of an environment is a flag, so the flags that a command does not know are set aside here."""

import contextlib
import importlib
import inspect
import os
import sys
from collections.abc import Callable, Sequence
from typing import Annotated, Any

from cyclopts import Parameter, Token

from ..envs.registry import env_class
from ..errors import InputError, unknown
from ..files.literals import parse_flag
from ..files.source import DataFile


def _whole(_: type, tokens: Sequence[Token]) -> int:
    """Cyclopts would round 0.7 to 1, and read 2.500 as 2."""
    text = tokens[0].value
    with contextlib.suppress(InputError):
        number = parse_flag("", text, single=True)
        if type(number) is int or (isinstance(number, float) and number.is_integer()):
            return int(number)
    raise ValueError(f"it is {text}: give a whole number, with no decimal point.")


Whole = Annotated[int, Parameter(converter=_whole)]
Options = Annotated[dict[str, Any], Parameter(parse=False)]
Switch = Annotated[bool, Parameter(negative="")]
SEVERAL = Parameter(consume_multiple=True, negative="")
_LABELS = ("exclude", "only", "start", "known")  # These may be repeated, and then all their values count.
_TEXT = ("weight", "label", "delimiter", "decimal", "encoding", *_LABELS)


def split_options(tokens: list[str], command: Callable[..., None]) -> tuple[list[str], dict[str, Any]]:
    own = [name for name in inspect.signature(command).parameters if name != "options"]
    kept, found = list[str](), dict[str, list[str]]()
    target = kept
    for token in tokens:
        flag, equals, value = token.partition("=")
        name = flag.removeprefix("--").replace("-", "_")
        if token in ("-h", "--help") or (token.startswith("--") and name in (*own, "no_tighten")):
            target = kept
            kept.append(token)
        elif token.startswith("--"):
            _refuse_repeat(name, found)
            target = found.setdefault(name, [])
            if equals:
                target.append(value)
        else:
            target.append(token)
    if {"-h", "--help"} & set(kept):
        return kept, {}
    if len(kept) < 2 or kept[1].startswith("-"):
        raise InputError(f"name the environment first, as in: submodgym {kept[0]} BudgetAllocation")
    load_application(kept[1])
    build = env_class(kept[1]).build
    decimal = DataFile("", decimal=" ".join(found.get("decimal", ())) or None).decimal
    options = dict(_option(name, values, _takes_one_number(build, name), decimal) for name, values in found.items())
    _check_names(build, options, own)
    return kept, options


def _refuse_repeat(name: str, earlier: dict[str, list[str]]) -> None:
    """--no-resample repeats --resample."""
    option = name.removeprefix("no_")
    if name not in _LABELS and (option in earlier or f"no_{option}" in earlier):
        raise InputError(f"--{option.replace('_', '-')} is given twice: give it once, with all that it should hold")


def _takes_one_number(build: Callable[..., object] | None, name: str) -> bool:
    parameter = inspect.signature(build).parameters.get(name) if build else None
    annotation = parameter.annotation if parameter else None
    stated = getattr(annotation, "__name__", annotation)
    return name == "instance_seed" or str(stated).removesuffix(" | None") in ("int", "float")


def _option(name: str, values: list[str], single: bool, decimal: str | None) -> tuple[str, Any]:
    if not values:
        return (name[3:], False) if name.startswith("no_") else (name, True)
    flag = f"--{name.replace('_', '-')}"
    parsed: list[Any] = values if name in _TEXT else [parse_flag(flag, value, single, decimal) for value in values]
    if name == "delimiter" and values == ["\\t"]:
        parsed = ["tab"]
    if name == "weight" and values[0].lower() == "false":
        parsed = [False]
    names_columns = any("::" in value for value in values)  # Commas then part columns, and not labels.
    if (name in ("exclude", "known") and not names_columns) or (name == "weight" and values[0].startswith("[")):
        parsed = [part.strip(" '\"") for value in values for part in value.strip("[]").split(",") if part]
    return name, parsed[0] if len(parsed) == 1 else parsed


def load_application(name: str) -> None:
    """`MODULE:NAME` imports the user's module, which registers NAME."""
    module = name.rpartition(":")[0]
    if module:
        sys.path.append(os.getcwd())
        try:
            importlib.import_module(module)
        except (ModuleNotFoundError, TypeError) as error:
            raise InputError(f"cannot import {module} ({error}): run the command in its folder") from None


def _check_names(build: Callable[..., object] | None, options: dict[str, Any], own: list[str]) -> None:
    from ..envs.instances import COMMON_OPTIONS, options_of

    known = [*(options_of(build) if build else ()), *COMMON_OPTIONS, *own]
    for name in options.keys() - set(known):
        raise unknown("option", f"--{name.replace('_', '-')}", [f"--{other.replace('_', '-')}" for other in known])
