"""Libraries that only some features need."""

from __future__ import annotations

import importlib.util

from .errors import InputError


def require(module: str, package: str, purpose: str) -> None:
    """Raise InputError unless `module` can be imported. `package` is its name on PyPI."""
    if importlib.util.find_spec(module) is None:
        raise InputError(
            f"{purpose} needs {package}; `pip install {package}` or "
            f"`sudo apt install python3-{package}`"
        )
