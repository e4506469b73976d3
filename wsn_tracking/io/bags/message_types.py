"""The `rosbags` library, and message types for it."""

from __future__ import annotations

import functools
import importlib.util
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.optional import how_to_get
from ...core.resources import bundled

PACKAGE = "wsn_tracking/msg/"


@functools.cache
def type_store() -> Any:
    """Jazzy's message types and ours."""
    if importlib.util.find_spec("rosbags") is None:
        raise InputError(f"bags need the rosbags library; {how_to_get('rosbags')}")
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store, ours = get_typestore(Stores.ROS2_JAZZY), {}
    for path in bundled("msg").glob("*.msg"):
        ours.update(get_types_from_msg(path.read_text(encoding="utf-8"), PACKAGE + path.stem))
    store.register(ours)
    return store


def build(type_name: str, values: dict[str, Any]) -> Any:
    """A message from nested dictionaries. Fields that are left out are zero or empty."""
    store = type_store()
    fields = {
        name: _field(shape, values.get(name)) for name, shape in store.fielddefs[type_name][1]
    }
    return store.types[type_name](**fields)


def _field(shape: Any, value: Any) -> Any:
    sort, detail = shape
    if sort.name == "NAME":
        return build(detail, value or {})
    if sort.name == "BASE":
        return value if value is not None else "" if detail[0] == "string" else 0
    item, length = detail
    if value is None:
        value = [0] * length
    if item[0].name == "BASE" and item[1][0] != "string":
        return np.asarray(value, dtype=item[1][0])
    return [_field(item, one) for one in value]
