"""Gymnasium environments for spending a budget under uncertainty, with provable and learned agents.

Importing the package registers the environments. Each public name is loaded when it is first used.
"""

import lazy_loader

from .envs.registry import register_all
from .version import __version__ as __version__

__getattr__, _, __all__ = lazy_loader.attach_stub(__name__, __file__)
register_all()


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
