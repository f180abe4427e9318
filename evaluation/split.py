"""Which data of a real task a comparison plays."""

import gymnasium as gym

from .. import checks
from ..envs.aliases import EnvLike
from ..envs.base import SubmodularEnv
from ..envs.instances import InstanceSource
from ..envs.registry import REAL_TASKS
from ..envs.tasks.base import SPLITS, TEST, TRAIN, RealTaskEnv
from ..errors import InputError


def instances_to_play(given: EnvLike, made: SubmodularEnv, split: str | None) -> tuple[InstanceSource, str | None]:
    """The instances that `compare` plays, and their split, which is None where the data has none.

    `given` is what the user passed as the environment, and `made` is its bare environment, which is left as it is.
    """
    source = made.instance_source
    if not isinstance(made, RealTaskEnv) or source._given is not None:
        if split is not None:
            raise InputError(f"split is for the real tasks, which are {', '.join(REAL_TASKS)}: leave it out")
        return source, None
    if split is not None:
        checks.choice("split", split, SPLITS)
    if own := source.options.get("split"):
        if split not in (None, own):
            raise InputError(f"the environment was made with split={own!r}: leave split out of one of the two calls")
        return source, own
    if split is None:
        holds_one_instance = isinstance(given, gym.Env) and not source.resample
        split = TRAIN if holds_one_instance else TEST
    return source.with_options(split=split), split
