"""The `submodgym` command. Each command imports its machinery only when it runs, so that help is instant."""

import gc
import importlib
import os
import sys
from collections.abc import Callable, Sequence

from cyclopts import App, CycloptsError

from ..errors import InputError, printable
from ..version import __version__
from . import advise, benchmark, compare, listing, plan, reproduce, train
from .flags import split_options
from .leaderboard import command as leaderboard

_BAD_INPUT = 2
_INTERRUPTED = 130  # As shells report SIGINT.
_PIPE_CLOSED = 141  # As shells report SIGPIPE.

# The commands that take an environment's options as flags.
_WITH_ENV_OPTIONS: dict[str, Callable[..., None]] = {
    "plan": plan.plan,
    "compare": compare.compare,
    "train": train.train,
    "advise": advise.advise,
}


def _app() -> App:
    app = App(
        name="submodgym",
        help="Compare learned and provable policies for spending a budget under uncertainty.",
        version=__version__,
    )
    others = {
        "benchmark": benchmark.benchmark,
        "list": listing.show,
        "reproduce": reproduce.reproduce,
        "leaderboard": leaderboard.leaderboard,
    }
    for name, command in {**_WITH_ENV_OPTIONS, **others}.items():
        app.command(command, name=name)  # type: ignore[call-overload]
    return app


def _import_for_good() -> None:
    """Import what `compare` needs, out of the garbage collector's sight.

    The modules last until the exit, and scanning them would take a tenth of a first table's time.
    """
    gc.disable()
    for name in ("submodgym.evaluation.comparison", "scipy.special"):
        importlib.import_module(name)
    gc.freeze()
    gc.enable()


def _run(tokens: list[str], owns_process: bool) -> None:
    """Parse the words of the command line, and run the command. Only if it `owns_process` may it tune Python."""
    extra = {}
    if tokens and tokens[0] in _WITH_ENV_OPTIONS:
        wants_help = {"-h", "--help"} & set(tokens)
        if wants_help and not tokens[1].startswith("-"):
            described = listing.flags_help(tokens[1])
            _app().help_print(tokens[:1])
            print(described)
            return
        if owns_process and tokens[0] == "compare" and not wants_help:
            _import_for_good()
        tokens, extra["options"] = split_options(tokens, _WITH_ENV_OPTIONS[tokens[0]])
    try:
        command, bound, ignored = _app().parse_args(tokens, exit_on_error=False, print_error=False)
    except CycloptsError as error:
        raise InputError(f"{' '.join(str(error).split())} See submodgym --help") from None
    command(*bound.args, **bound.kwargs, **(extra if ignored else {}))


def _is_ctrl_c(error: BaseException | None) -> bool:
    """Tell whether Ctrl-C caused an error. While a kernel hands back its arrays, it causes a SystemError."""
    return error is not None and (isinstance(error, KeyboardInterrupt) or _is_ctrl_c(error.__cause__))


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command in `arguments`, or else on the command line, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        _run(list(sys.argv[1:] if arguments is None else arguments), owns_process=arguments is None)
        sys.stdout.flush()
    except InputError as error:
        print(f"submodgym: {printable(error)}", file=sys.stderr)
        return _BAD_INPUT
    except MemoryError:
        fix = "make the instance smaller, or use fewer jobs"
        print(f"submodgym: the job does not fit in memory: {fix}", file=sys.stderr)
        return _BAD_INPUT
    except (KeyboardInterrupt, SystemError) as error:
        if not _is_ctrl_c(error):
            raise
        print("submodgym: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes the output again at its exit, which would fail too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    return 0
