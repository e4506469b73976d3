"""Target tracking with wireless sensor networks. docs/python.md names the public interface."""

from __future__ import annotations

import importlib
import pkgutil
from typing import Any

__version__ = "0.2.0"

# In a checkout this folder would otherwise hide the generated `wsn_tracking.msg`.
__path__ = pkgutil.extend_path(__path__, __name__)

# Imported on first use, so that `wsn-tracking --help` does not wait for SciPy.
_HOME_OF = {
    "Estimate": "core.estimate",
    "Fault": "core.finding",
    "Finding": "core.finding",
    "Imu": "core.motion",
    "InputError": "core.errors",
    "Kind": "core.scan",
    "Network": "core.network",
    "Odometry": "core.motion",
    "OdometryPose": "core.motion",
    "Pipeline": "pipeline.pipeline",
    "Scan": "core.scan",
    "Status": "core.estimate",
    "read_anchors": "io.anchors",
    "read_calibration": "io.calibrations",
    "read_imu": "io.motion",
    "read_map": "io.maps",
    "read_measurements": "io.measurements",
    "read_odometry": "io.motion",
    "read_tags": "io.tags",
}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOME_OF[name]}", __name__), name)
