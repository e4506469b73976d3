"""Parameters, each declared once.

A group of parameters is a frozen dataclass derived from `Settings`. ROS descriptors, `--set`,
the checks on scenario files and the tables in the docs all read that one declaration.
"""

from __future__ import annotations

import dataclasses
import functools
import math
import re
import typing
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from .errors import InputError, unknown_name

_AUTO = "auto"
TINY = 1e-9
HUGE = 1e9
Group = TypeVar("Group", bound="Settings")


def parameter(
    default: Any,
    meaning: str,
    unit: str = "",
    *,
    low: float = -HUGE,
    high: float = HUGE,
    choices: tuple[str, ...] = (),
) -> Any:
    """Declare a field of a `Settings` group. A `float | None` field spells None as `auto`."""
    facts = {"meaning": meaning, "unit": unit, "low": low, "high": high, "choices": choices}
    return dataclasses.field(default=default, metadata=facts)


@dataclass(frozen=True)
class Parameter:
    """What is known about one parameter."""

    name: str
    type: Any
    default: Any
    meaning: str
    unit: str
    low: float
    high: float
    choices: tuple[str, ...]

    @property
    def allowed(self) -> str:
        """The allowed values in words, or nothing where any value of the type will do."""
        limits = []
        if self.low > -HUGE:
            limits.append("above 0" if self.low == TINY else f"at least {self.low:g}")
        if self.high < HUGE:
            limits.append(f"at most {self.high:g}")
        return ", ".join(self.choices) or " and ".join(limits)

    def read(self, value: Any) -> Any:
        """Turn text, or a YAML or ROS value, into this parameter's type."""
        if self.type == float | None:
            is_auto = value is None or str(value).strip().lower() == _AUTO
            return None if is_auto else self._number(value)
        if self.type is float:
            return self._number(value)
        if self.type is int:
            number = self._number(value)
            if not number.is_integer():
                raise self._refusal(value, "a whole number")
            return int(number)
        if self.type is bool:
            return is_true(self.name, value)
        if self.type is str:
            return self._text(value)
        read_item = self._number if self.type == tuple[float, ...] else self._text
        return tuple(read_item(item) for item in _flatten(value))

    def _number(self, value: Any) -> float:
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if math.isnan(number):
            raise self._refusal(value, "a number, with a point for decimals")
        if not self.low <= number <= self.high:
            raise self._refusal(value, self.allowed or f"within {HUGE:g} of zero")
        return number

    def _text(self, value: Any) -> str:
        if not isinstance(value, (str, int, float)):
            raise self._refusal(value, "text")
        if self.choices and value not in self.choices:
            raise unknown_name(self.name, value, self.choices)
        return str(value)

    def _refusal(self, value: Any, wanted: str) -> InputError:
        return InputError(f"{self.name} must be {wanted}, not {str(value)[:40]!r}")


def is_true(name: str, value: Any) -> bool:
    """The truth value that a user spelled for `name`."""
    word = str(value).strip().lower()
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise InputError(f"{name} must be true or false, not {word[:40]!r}")
    return word in ("true", "yes", "on", "1")


def split_assignments(entries: Iterable[str]) -> dict[str, str]:
    """The names and values in entries like `KEY=VALUE`."""
    values = {}
    for entry in entries:
        name, is_pair, value = entry.partition("=")
        if not is_pair:
            raise InputError(f"{entry!r} has no value; write KEY=VALUE")
        values[name.strip()] = value.strip()
    return values


def _flatten(value: Any) -> list[Any]:
    if isinstance(value, str):
        parts = re.split(r"\]*\s*(?:,|$)", re.sub(r"(^|,)[\s\[]+", r"\1", value))
        parts = [part + "]" * (part.count("[") - part.count("]")) for part in parts]  # as in a[0]
        return [part.strip() for part in parts if part.strip()]
    if isinstance(value, Iterable) and not isinstance(value, Mapping):
        return [item for part in value for item in _flatten(part)]
    return [value]


def parameters_of(group: type[Settings]) -> dict[str, Parameter]:
    """The parameters of a group, by name."""
    return _declarations(typing.cast(Any, group))


@functools.cache
def _declarations(group: Any) -> dict[str, Parameter]:
    types = typing.get_type_hints(group)
    return {
        (name := field.name.replace("__", ".")): Parameter(
            name, types[field.name], field.default, **field.metadata
        )
        for field in dataclasses.fields(group)
    }


def _field(name: str) -> str:
    return name.replace(".", "__")


@dataclass(frozen=True)
class Settings:
    """A group of parameters, checked when it is made. A field `a__b` is the parameter `a.b`."""

    def __post_init__(self) -> None:
        for name, declared in parameters_of(type(self)).items():
            object.__setattr__(self, _field(name), declared.read(getattr(self, _field(name))))
        self.check()

    def check(self) -> None:
        """Raise InputError if values that are each allowed do not fit together."""

    @classmethod
    def read(cls: type[Group], values: Mapping[str, Any]) -> Group:
        """Make the group from `values`, refusing any name that it does not have."""
        refuse_unknown(values, cls)
        return cls.pick(values)

    @classmethod
    def pick(cls: type[Group], values: Mapping[str, Any]) -> Group:
        """Make the group from those of `values` that belong to it."""
        return cls(**{_field(name): values[name] for name in parameters_of(cls) if name in values})

    def plain(self) -> dict[str, Any]:
        """The values as YAML, JSON and ROS can hold them."""
        return {name: spell(getattr(self, _field(name))) for name in parameters_of(type(self))}


def spell(value: Any) -> Any:
    """A parameter's value as a user would write it. ROS has no empty list, hence empty text."""
    if isinstance(value, tuple):
        return list(value) or ""
    return _AUTO if value is None else value


def refuse_unknown(names: Iterable[str], *groups: type[Settings]) -> None:
    """Raise InputError for a name that belongs to none of `groups`."""
    known = {name for group in groups for name in parameters_of(group)}
    for name in names:
        if name not in known:
            raise unknown_name("parameter", name, known)


def require_length(name: str, values: tuple[float, ...], *lengths: int) -> None:
    """Raise InputError unless a list parameter has one of `lengths`."""
    if len(values) not in lengths:
        raise InputError(f"{name} needs {max(lengths)} numbers, not {len(values)}")


def require_rows(name: str, values: tuple[float, ...], *columns: str) -> None:
    """Raise InputError unless a list parameter divides into rows of `columns`."""
    if len(values) % len(columns):
        raise InputError(f"{name} needs whole rows of [{', '.join(columns)}]")
