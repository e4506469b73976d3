"""Which column tells the tags apart, where no heading says."""

from __future__ import annotations

from ...core.scan import Kind
from ..tables.hidden_tags import find_split
from ..tables.value_columns import ValueColumn
from .found import Found
from .sample import Sample

_WORDS = ("tag", "device", "node", "mobile", "unit", "vehicle", "robot", "id", "mac", "name")


def with_tags(sample: Sample, found: Found, kind: Kind) -> Found:
    """With that column among the keys, and its entry first."""
    table, target = sample.table, sample.named("target")
    readings = {
        ValueColumn(i, kind): sample.numbers[i] for i in found.columns if i in sample.numbers
    }
    if target is None and readings and not table.is_given("target"):
        suspects = [index for index in sample.open if index not in (*found.columns, *found.keys)]
        split = find_split(table, readings, found.keys, suspects)
        if split and (split.is_sure or sample.says(split.column, _WORDS) or not table.has_header):
            found.entries.insert(0, sample.entry("target", target := split.column))
    found.keys += [] if target is None else [target]
    return found
