"""Bytes to readings, with no ROS and no serial port. A line here registers a device."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..core.errors import InputError
from ..core.registry import registered
from ..core.site import SPEED_OF_LIGHT

if TYPE_CHECKING:
    from .base import Parser

DEVICES = {
    "dwm1001": "dwm1001:Dwm1001",
    "linktrack": "linktrack:LinkTrack",
    "mauwb": "makerfabs:MaUwb",
    "makerfabs_dw1000": "makerfabs:Dw1000",
    "dwm3001": "dwm3001:Dwm3001",
    "tinyos": "tinyos:TinyOs",
    "trek1000": "trek1000:Trek1000",
    "lines": "lines:Lines",
}


def parser_type(device: str) -> type[Parser]:
    """The class that reads `device`."""
    return registered("device", device, DEVICES, __name__)


def make_parser(
    device: str,
    receiver: str = "",
    columns: Sequence[str] = (),
    signal_speed: float = SPEED_OF_LIGHT,
) -> Parser:
    """`columns`, which are like `range=3:mm`, and `signal_speed` are for the device `lines`."""
    from ..io.tables.columns import parse_columns
    from .lines import Lines

    if parser_type(device) is Lines:
        return Lines(receiver, parse_columns(columns), signal_speed)
    if columns:
        raise InputError(f"{device} has a fixed format; columns are for the device lines")
    return parser_type(device)(receiver)
