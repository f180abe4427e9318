"""What every answer shares: its data, and the files that it is saved as."""

import functools
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar, ParamSpec, Self, TypeVar

import gymnasium as gym

from ..envs.base import SubmodularEnv
from ..errors import InputError
from ..files.decoding import decode
from ..files.inputs import named_files
from ..files.outputs import PathLike, check_outputs, write_atomically
from ..files.source import DataFile, read_bytes
from .records import FORMAT, Record, from_dict


class Saved:
    """An answer that can be written as JSON and as a page."""

    _inputs: tuple[Path, ...] = ()  # The files that it was made from.

    def to_dict(self) -> dict[str, Any]:
        """Return all of it, as JSON can hold it."""
        raise NotImplementedError

    def _page(self) -> str:
        raise NotImplementedError

    def _protect(self, inputs: object) -> None:
        """From now on, refuse to be saved over a file that `inputs` names."""
        vars(self)["_inputs"] = (*self._inputs, *named_files(inputs))

    def _write(self, path: PathLike, content: str | bytes) -> None:
        check_outputs([path], self._inputs)
        write_atomically(path, content)

    def save(self, path: PathLike) -> None:
        """Write `to_dict()` as JSON.

        Parameters
        ----------
        path : str or path
            The file to write.

        Raises
        ------
        InputError
            If it cannot be written, or is one of the inputs.
        """
        self._write(path, json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n")

    def save_report(self, path: PathLike) -> None:
        """Write one HTML page, with tables and charts, that needs no network.

        Parameters
        ----------
        path : str or path
            The file to write.

        Raises
        ------
        InputError
            If it cannot be written, or is one of the inputs.
        """
        self._write(path, self._page())


class Loadable:
    """An answer that is a record, and so can be made anew from its `to_dict()`."""

    kind: ClassVar[str]  # What messages call it.
    _record_class: ClassVar[type[Record]]

    def __init__(self, data: dict[str, Any] | Record) -> None:
        record = data if isinstance(data, Record) else from_dict(self._record_class, data)
        vars(self).update(vars(record))

    def __repr__(self) -> str:
        return object.__repr__(self)  # Its fields would fill pages.

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Open what `save` wrote.

        Parameters
        ----------
        path : str or path
            The JSON file.

        Returns
        -------
        Self
            The answer, as it was saved.

        Raises
        ------
        InputError
            If the file is missing, damaged, of another kind, or from a later release.
        """
        file = DataFile(path)
        text = decode(file, read_bytes(file))[0]
        try:
            data = json.loads(text)
            if data["format"] > FORMAT:
                raise file.error(f"it has format {data['format']}, from a later submodgym: upgrade to read it")
            loaded = cls(data)
            str(loaded)  # A file that can be shown is whole.
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise file.error(
                f"it is cut off, or is not a {cls.kind}: give a file that --json or save() wrote"
            ) from None
        return loaded


Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer", bound=Saved)


def protects_inputs(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Make the function's answer refuse to be saved over a file that its arguments name, or that their env read."""

    @functools.wraps(function)
    def protecting(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Answer:
        arguments = [*args, *kwargs.values()]
        inputs = named_files(arguments)
        for argument in arguments:
            if isinstance(argument, gym.Env) and isinstance(argument.unwrapped, SubmodularEnv):
                inputs += argument.unwrapped.instance_source.files
        answer = function(*args, **kwargs)
        answer._protect(inputs)
        return answer

    return protecting
