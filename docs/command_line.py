"""The command's parser, as the object that the reference of the command line is made from."""

from submodgym.scripts.main import _app

app = _app()
