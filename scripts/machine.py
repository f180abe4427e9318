"""The hardware behind a measured figure."""

import os
import platform
import re
from pathlib import Path


def machine() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return (
        f"{os.cpu_count()} cores ({named[1] if named else platform.machine()}) with Python {platform.python_version()}"
    )
