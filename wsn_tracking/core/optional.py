"""Libraries that only some features need."""

from __future__ import annotations

import importlib.util
import sys
import sysconfig
from pathlib import Path

from .errors import InputError


def how_to_get(package: str) -> str:
    """Advice for a library with no rosdep key. A system's own Python may refuse pip (PEP 668)."""
    marker = Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED")
    is_managed = sys.prefix == sys.base_prefix and marker.exists()
    flags = "--user --break-system-packages " * is_managed
    return f"run: python3 -m pip install {flags}{package}"


def require(module: str, package: str, purpose: str) -> None:
    """Raise InputError unless `module` can be imported. `package` is its name on PyPI."""
    if importlib.util.find_spec(module) is None:
        raise InputError(
            f"{purpose} needs {package}; `pip install {package}` or "
            f"`sudo apt install python3-{package}`"
        )
