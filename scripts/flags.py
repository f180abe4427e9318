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
from ..files.lengths import is_length
from ..files.literals import parse_flag
from ..files.source import DataFile


def _whole(_: type, tokens: Sequence[Token]) -> int:
    """Convert a flag's word to a whole number. Cyclopts would round 0.7 to 1, and read 2.500 as 2."""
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
# The values of these stay text, even if they look like numbers.
_TEXT = ("weight", "label", "delimiter", "decimal", "encoding", *_LABELS)


def split_options(tokens: list[str], command: Callable[..., None]) -> tuple[list[str], dict[str, Any]]:
    """Split a command line into the words for `command` itself, and the environment's options, parsed."""
    own = [name for name in inspect.signature(command).parameters if name != "options"]
    kept, found = _set_aside(tokens, own)
    if {"-h", "--help"} & set(kept):
        return kept, {}
    if len(kept) < 2 or kept[1].startswith("-"):
        raise InputError(f"name the environment first, as in: submodgym {kept[0]} BudgetAllocation")
    env = kept[1]
    load_application(env)
    build = env_class(env).build
    decimal = DataFile("", decimal=" ".join(found.get("decimal", ())) or None).decimal  # It checks the mark.
    options = dict(_option(name, values, _takes_one_number(build, name), decimal) for name, values in found.items())
    _check_names(build, options, own)
    return kept, options


def flag_of(option: str) -> str:
    """Return an option's flag, such as --n-media for n_media."""
    return f"--{option.replace('_', '-')}"


def _set_aside(tokens: list[str], own: list[str]) -> tuple[list[str], dict[str, list[str]]]:
    """Return the words that belong to the command's `own` flags, and the words after each other flag, by option."""
    kept: list[str] = []
    found: dict[str, list[str]] = {}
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
    return kept, found


def _refuse_repeat(name: str, earlier: dict[str, list[str]]) -> None:
    """Refuse a flag that was given before. --no-resample counts as a repeat of --resample."""
    option = name.removeprefix("no_")
    if name not in _LABELS and (option in earlier or f"no_{option}" in earlier):
        raise InputError(f"{flag_of(option)} is given twice: give it once, with all that it should hold")


def _takes_one_number(build: Callable[..., object] | None, name: str) -> bool:
    """Tell whether an option is annotated as a single number, so that 25,000 cannot be a list."""
    parameter = inspect.signature(build).parameters.get(name) if build else None
    annotation = parameter.annotation if parameter else None
    stated = getattr(annotation, "__name__", annotation)
    return name == "instance_seed" or str(stated).removesuffix(" | None") in ("int", "float", "float | str")


def _option(name: str, words: list[str], single: bool, decimal: str | None) -> tuple[str, Any]:
    """Return an option's name and value, from its flag's words. A flag without words is a switch."""
    if not words:
        return name.removeprefix("no_"), not name.startswith("no_")
    values = _text_values(name, words) if name in _TEXT else _parsed_values(name, words, single, decimal)
    return name, values[0] if len(values) == 1 else values


def _parsed_values(name: str, words: list[str], single: bool, decimal: str | None) -> list[Any]:
    if is_length(" ".join(words)):  # The shell parts `500 m`, unless it is quoted.
        return [" ".join(words)]
    return [parse_flag(flag_of(name), word, single, decimal) for word in words]


def _text_values(name: str, words: list[str]) -> list[Any]:
    """Return the values of an option in `_TEXT`, of which a few have spellings of their own."""
    if name == "delimiter" and words == ["\\t"]:
        return ["tab"]
    if name == "weight" and words[0].lower() == "false":
        return [False]
    names_columns = any("::" in word for word in words)  # Commas then part columns, and not labels.
    lists_labels = name in ("exclude", "known") and not names_columns
    lists_weights = name == "weight" and words[0].startswith("[")
    if lists_labels or lists_weights:
        return [part.strip(" '\"") for word in words for part in word.strip("[]").split(",") if part]
    return words


def load_application(name: str) -> None:
    """If `name` is `MODULE:NAME`, import the user's module, which registers NAME."""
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
    for name in options:
        if name not in known:
            raise unknown("option", flag_of(name), [flag_of(other) for other in known])
