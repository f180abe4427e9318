"""The former home of `with_command_output`."""

import runpy
from pathlib import Path

with_output = runpy.run_path(Path(__file__).with_name("outputs.py"))["with_command_output"]
