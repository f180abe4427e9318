"""What every answer shares: its data, and the files that it is saved as."""

import copy
import json
from typing import Any, ClassVar, Self

from ..errors import InputError
from ..files.decoding import decode
from ..files.outputs import PathLike, write_atomically
from ..files.source import DataFile, read_bytes

FORMAT = 1  # Of results, plans, advice and scores.


class Saved:
    kind: ClassVar[str]

    def __init__(self, data: dict[str, Any]) -> None:
        self._data = data

    def to_dict(self) -> dict[str, Any]:
        """All of it, as JSON can hold it."""
        return copy.deepcopy(self._data)

    def __getitem__(self, name: str) -> Any:
        return copy.deepcopy({row["name"]: row for row in self._data["agents"]}[name])

    def _page(self) -> str:
        raise NotImplementedError

    def save(self, path: PathLike) -> None:
        """Write `to_dict()` as JSON."""
        write_atomically(path, json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n")

    def save_report(self, path: PathLike) -> None:
        """Write one self-contained HTML page."""
        write_atomically(path, self._page())

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Open what `save` wrote."""
        file = DataFile(path)
        text = decode(file, read_bytes(file))[0]
        try:
            if (data := json.loads(text))["format"] > FORMAT:
                raise file.error(f"it has format {data['format']}, from a later submodgym: upgrade to read it")
            str(loaded := cls(data))  # A file that can be shown is whole.
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise file.error(
                f"it is cut off, or is not a {cls.kind}: give a file that --json or save() wrote"
            ) from None
        return loaded
