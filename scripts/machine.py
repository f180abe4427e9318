"""The hardware behind a measured figure."""

import os
import platform
import re
from pathlib import Path


def machine() -> str:
    """Describe this machine's processor and its Python."""
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = named[1] if named else platform.machine()
    return f"{os.cpu_count()} cores ({processor}) with Python {platform.python_version()}"
