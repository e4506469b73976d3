"""Calibration files."""

from __future__ import annotations

import re
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

import yaml

from ..core.calibration import USUAL_EXPONENT, USUAL_POWER, Calibration
from ..core.errors import InputError, blaming
from ..core.scan import KIND_NAMES, Kind
from ..core.settings import Settings, parameter
from .documents import as_mapping, document_of
from .error_maps import as_section, as_text, maps_of
from .files import as_utf8, read_bytes

FORMAT_VERSION = 2  # one with no maps is still written as version 1
_LARGEST_FILE = 1 << 28
_TALLIES = re.compile(r"^tallies: \|([\sA-Za-z0-9+/=]*)\Z", re.MULTILINE)


@dataclass(frozen=True)
class CalibrationKeys(Settings):
    """The keys of a calibration file, besides `version`, `biases`, `maps` and `tallies`."""

    kind: str = parameter("range", "The kind of reading that it corrects.", choices=KIND_NAMES)
    noise_std: float = parameter(
        0.1, "Noise that is left after the correction.", "as the reading", low=1e-15
    )
    scale: float = parameter(
        1.0, "A reading is this times the ideal one, plus the anchor's bias.", low=1e-3
    )
    lag: float = parameter(0.0, "How late the readings are stamped.", "s")
    power: float = parameter(USUAL_POWER, "For `rssi`: the strength at 1 m.", "dBm")
    exponent: float = parameter(USUAL_EXPONENT, "For `rssi`: the path-loss exponent.")


@dataclass(frozen=True)
class _Bias(Settings):
    bias: float = parameter(0.0, "One anchor's bias or gain.")


def read_calibration(path: str | Path) -> Calibration:
    """Read a file that `wsn-tracking calibrate` wrote."""
    text = as_utf8(read_bytes(Path(path), _LARGEST_FILE), Path(path)).decode()
    found = _TALLIES.search(text)  # a YAML parser would take long over them
    head, tallies = (text[: found.start()], found[1]) if found else (text, "")
    document = document_of(head, Path(path), FORMAT_VERSION)
    with blaming(path):
        biases = {}
        for name, value in as_mapping(document.pop("biases", None), "biases").items():
            with blaming(f"anchor {name}"):
                biases[name] = _Bias(value).bias
        section = as_mapping(document.pop("maps", None), "maps")
        tallies = tallies or str(document.pop("tallies", ""))
        keys = CalibrationKeys.read(document)
        if not {"kind", "noise_std"} <= document.keys():
            raise InputError(
                "kind or noise_std is missing; make the file with wsn-tracking calibrate"
            )
        if section and keys.kind == Kind.ECHO.value:
            raise InputError("echoes have no error maps")
        maps = maps_of(section, tallies) if section else None
    model = (keys.scale, keys.lag, keys.power, keys.exponent)
    return Calibration(Kind(keys.kind), keys.noise_std, biases, *model, maps)


def write_calibration(file: TextIO, calibration: Calibration) -> None:
    """Write a calibration file."""

    def short(value: float) -> float:
        return float(f"{value:.6g}")

    maps = calibration.maps
    model = ("power", "exponent") if calibration.kind is Kind.RSSI else ("scale",)
    document: dict[str, object] = {"version": 2 if maps else 1, "kind": calibration.kind.value}
    document.update(
        {name: short(getattr(calibration, name)) for name in ("noise_std", "lag", *model)}
    )
    document["biases"] = {name: short(bias) for name, bias in calibration.biases.items()}
    yaml.safe_dump(document, file, sort_keys=False, allow_unicode=True)
    if maps:
        section = {"maps": as_section(maps)}
        yaml.safe_dump(section, file, sort_keys=False, allow_unicode=True, default_flow_style=None)
        file.write("tallies: |\n" + textwrap.indent(as_text(maps), "  "))
