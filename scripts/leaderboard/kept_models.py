"""The models that an earlier run left in the leaderboard's folder. A damaged one is trained anew."""

import zipfile
from pathlib import Path
from typing import Any

from ...agents.learned import load_network
from ...agents.network import load_tensors
from ...agents.training import train
from ...agents.training.config import checkpoint_of
from ...errors import InputError


def is_whole(out: Path) -> bool:
    """Whether the model `out` exists, and opens with all that resuming needs."""
    try:
        if out.suffix == ".zip":
            with zipfile.ZipFile(out) as archive:
                return archive.testzip() is None
        load_network(out)
        load_tensors(checkpoint_of(out), "checkpoint")
    except (InputError, OSError, zipfile.BadZipFile):
        return False
    return True


def train_or_resume(env: str, out: Path, **options: Any) -> None:
    """Go on from `out` if it is whole, and else start anew."""
    resume = is_whole(out)
    train(env, out=out, resume=resume, overwrite=not resume, **options)
