"""Numbers, times and text in table cells, however they are spelled."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone
from decimal import Decimal

from ...core.errors import InputError

_LARGEST = 1e100
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_SPACES = re.compile("[ \u00a0\u202f\u2009'\u2019]")
_ASCII_SIGNS = str.maketrans("\u2212\uff0d\uff0e", "--.")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{other}\d{{3}})+(\{mark}\d*)?")
    for mark, other in (".,", ",.")
}
_SPACED = re.compile(r"[+-]?\d{1,3}( \d{3})+([.,]\d*)?")
_DECIMAL = re.compile(r"[+-]?[\d.,]*([.,])\d+([eE][+-]?\d+)?")
_CLOCK = r"(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)"
_ISO = re.compile(
    rf"(?:(\d{{4}})[-/](\d\d)[-/](\d\d)[T /_-])?{_CLOCK} ?(?:Z|UTC|([+-])(\d\d):?(\d\d)?)?"
)
_LOCAL_DATE = re.compile(r"\d{1,2}[./-]\d{1,2}[./-]\d{2,4}( .*)?")


def decimal_mark(cells: Iterable[str], delimiter: str) -> str:
    """Whether numbers have a decimal point or a decimal comma, going by a sample of them."""
    proof: dict[str, str] = {}
    doubtful: dict[str, str] = {}
    for cell in cells:
        cell = _tidy(cell)
        if match := _DECIMAL.fullmatch(cell):
            mark = match.group(1)
            could_group = _GROUPED["." if mark == "," else ","].fullmatch(cell)
            (doubtful if could_group else proof).setdefault(mark, cell)
    if len(proof) == 2 and delimiter != ",":
        raise InputError(
            f"both {proof['.']} and {proof[',']} occur; use one decimal mark throughout"
        )
    if proof:
        return "." if "." in proof else ","
    if "," in doubtful and (delimiter != ";" or "." in doubtful):
        raise InputError(
            f"{doubtful[',']} could hold a decimal comma or thousands; use a decimal point"
        )
    return "," if "," in doubtful else "."


def _tidy(cell: str) -> str:
    cell = _SPACES.sub(" ", cell.translate(_ASCII_SIGNS)).strip()
    return cell.replace(" ", "") if _SPACED.fullmatch(cell) else cell


def number(cell: str, mark: str = ".") -> float:
    """The number in `cell`. NaN for none, and for one so large that its square may overflow."""
    if "_" in cell:  # float() would skip it
        return math.nan
    if mark == ".":
        try:
            value = float(cell)
            return value if -_LARGEST < value < _LARGEST else math.nan
        except ValueError:
            pass
    try:
        value = float(_as_python_spells(cell, mark))
    except ValueError:
        return math.nan
    return value if -_LARGEST < value < _LARGEST else math.nan


def exact_number(cell: str, mark: str = ".") -> Decimal:
    """As `number`, with the digits that a float would lose."""
    rounded = number(cell, mark)
    if rounded == 0 or not math.isfinite(rounded):  # its exponent may be beyond a Decimal
        return Decimal(rounded)
    return Decimal(_as_python_spells(cell, mark))


def _as_python_spells(cell: str, mark: str) -> str:
    """With a decimal point and no groups of digits. Empty if `cell` has the wrong mark."""
    cell, other = _tidy(cell), "," if mark == "." else "."
    if _GROUPED[mark].fullmatch(cell):
        cell = cell.replace(other, "")
    return "" if other in cell else cell.replace(",", ".")


def seconds(cell: str, mark: str = ".", per_second: float = 1.0) -> float:
    """The time in `cell`, or NaN: a number, an ISO date and time (UTC by default), or hh:mm:ss."""
    value = number(cell, mark)
    if math.isnan(value):
        bare = cell.strip()
        is_bracketed = bare[:1] + bare[-1:] == "[]" and bare[1:2] != "["
        return seconds(bare[1:-1], mark, per_second) if is_bracketed else _written_time(bare)
    if per_second == 1:
        return value
    is_whole = cell.isascii() and cell.isdigit() and len(cell) < 30 and per_second >= 1
    return int(cell) / int(per_second) if is_whole else value / per_second


def _written_time(cell: str) -> float:
    match = _ISO.fullmatch(cell)
    if match is None:
        if _LOCAL_DATE.fullmatch(cell):
            raise InputError(
                f"day and month are ambiguous in {cell!r}; write it as 2024-01-31T12:00:00"
            )
        return math.nan
    year, month, day, hour, minute, second, sign, zone_hours, zone_minutes = match.groups()
    try:
        shift = timedelta(hours=int(zone_hours or 0), minutes=int(zone_minutes or 0))
        zone = timezone(-shift if sign == "-" else shift)
        date = (int(year or 1970), int(month or 1), int(day or 1))
        start = datetime(*date, int(hour), int(minute), tzinfo=zone)
    except ValueError:
        return math.nan
    return start.timestamp() + float(second.replace(",", "."))


def as_cell(text: str) -> str:
    """`text`, with an apostrophe in front if a spreadsheet would run it as a formula."""
    return "'" + text if text.lstrip("'").startswith(_FORMULA_STARTS) else text


def as_name(field: object) -> str:
    """The id in a record's field, which may be a number or missing."""
    return "" if field is None else str(field).strip()


def as_text(cell: str) -> str:
    """The reverse of `as_cell`, without surrounding spaces."""
    cell = cell.strip()
    return (
        cell[1:] if cell.startswith("'") and cell.lstrip("'").startswith(_FORMULA_STARTS) else cell
    )
