"""Which columns hold the readings. This file has those with a row for each reading."""

from __future__ import annotations

import numpy as np

from ...core.scan import KIND_NAMES, Kind
from ..fit import Rounds
from ..ids import listed
from ..tables.relay import has_relay_stamps
from ..tables.value_columns import ValueColumn, anchor_index, has_lists, positions_only
from .found import Found, fitting_unit, tested
from .sample import Sample
from .tags import with_tags
from .wide import RANGE_WORDS, are_strengths, guess_wide

_MEASURED_WORDS = ("raw", "measured", "meas")
_ANCHOR_WORDS = ("anchor", "beacon", "ap", "bssid", "base", "station", "responder", "receiver")


def guess_readings(sample: Sample) -> Found:
    """Raises InputError where the sample cannot tell."""
    table, network = sample.table, sample.network
    anchor = anchor_index(table, network.row_of if network else None)
    kinds = [name for name in KIND_NAMES if name in table.columns]
    is_plain = has_relay_stamps(table.columns) or (anchor is not None and has_lists(table, anchor))
    if anchor is not None and (is_plain or (kinds and not network)):
        return Found([], [], [anchor])
    anchors = [anchor] if anchor is not None else _id_columns(sample)
    if network and (found := _long(sample, anchors, kinds)):
        return found
    if anchor is None and (found := guess_wide(sample)):
        return found
    others = [i for i in sample.open if i in sample.numbers and not sample.is_bookkeeping(i)]
    may_have_ranges = anchors or (not network and len(others) >= 3)
    raise (None if may_have_ranges else positions_only(table)) or _question(sample, anchors)


def _question(sample: Sample, anchors: list[int]) -> Exception:
    table, network = sample.table, sample.network
    by_row = f"{table.cure('anchor', '')} and {table.cure('range', '')[4:]}"
    by_column = table.cure(f"range.{network.ids[0] if network else 'ID'}", "")
    if not network:
        flags = f"add --anchors FILE, or {by_row[4:]}, or {by_column[4:]} for each anchor"
        return sample.ask("the columns cannot be tested without the anchors' positions", flags)
    if anchors:
        flags = f"{table.cure('range', '')}, or the like for {', '.join(KIND_NAMES[1:])}"
        return sample.ask("no column has ranges in m, cm or mm that fit the anchors", flags)
    problem = f"no column has the ids {listed(network.ids)}, and none have ranges that fit them"
    return sample.ask(
        problem, f"make the ids agree, or {by_row}, or {by_column[4:]} for each anchor"
    )


def _id_columns(sample: Sample) -> list[int]:
    """Those with the most anchors come first. Strangers may be many, as among Wi-Fi networks."""
    if not sample.network:
        return []
    counts = {}
    for index in sample.open:
        rows = sample.anchor_rows(index)
        share = 0.5 if index in sample.numbers else 0.05
        if np.mean(rows >= 0) > share and (count := len(set(rows[rows >= 0]))) > 1:
            counts[index] = count
    hinted = [index for index in counts if sample.says(index, _ANCHOR_WORDS)]
    return sorted(hinted or counts, key=lambda index: -counts[index])


def _long(sample: Sample, anchors: list[int], kinds: list[str]) -> Found | None:
    named = sample.named("range")
    values = [named] if named is not None else []
    if not values and not set(kinds) - {"rssi"} and not sample.table.is_given("range"):
        values = [i for i in sample.open if i in sample.numbers and not sample.is_bookkeeping(i)]
    trials = [_ranges(sample, a, v) for a in anchors for v in values if a != v]
    if fitting := sorted(filter(None, trials), key=lambda one: one.error):
        return _only_one(sample, fitting)
    if not anchors:
        return None
    if kinds:  # the headings are plain, so a poor fit is the tracker's to deal with
        kind, index = Kind(kinds[0]), sample.table.columns.index(kinds[0])
    elif hinted := [i for i in values if sample.says(i, RANGE_WORDS) and sample.table.units[i]]:
        kind, index = Kind.RANGE, hinted[0]
    elif len(strengths := [i for i in values if are_strengths(sample, [i])]) == 1:
        kind, index = Kind.RSSI, strengths[0]
    else:
        return None
    if kind is Kind.TDOA and sample.named("reference") is None:
        raise sample.ask("differences need two anchors", "add --column reference=HEADER")
    if len(anchors) > 1:
        names = listed(map(sample.table.heading, anchors))
        raise sample.ask(f"each of {names} could name the anchor", sample.table.cure("anchor", ""))
    return _as_named(sample, anchors[0], ValueColumn(index, kind))


def _as_named(sample: Sample, anchor: int, value: ValueColumn, unit: str = "") -> Found:
    table = sample.table
    entries = [sample.entry("anchor", anchor)] * (table.columns[anchor] != "anchor")
    entry = sample.entry(value.kind.value, value.column, unit)
    is_news = table.columns[value.column] != value.kind.value or entry.endswith(f":{unit}")
    entries += [entry] * (is_news and not table.is_given(value.kind.value))
    others = [i for name in ("reference", "modality") if (i := sample.named(name)) is not None]
    return with_tags(sample, Found(entries, [value.column], [anchor, *others]), value.kind)


def _ranges(sample: Sample, anchor: int, index: int) -> Found | None:
    if index not in sample.numbers or not np.nanmedian(sample.numbers[index]) > 0:
        return None
    rows, values = sample.anchor_rows(anchor), sample.numbers[index]

    def rounds_of(found: Found) -> Rounds:
        tags = sample.table.codes(found.keys[1:])
        known = np.flatnonzero(rows >= 0)
        columns = (known, tags[known], rows[known], values[known])
        return Rounds.of_readings(zip(*(one.tolist() for one in columns), strict=True))

    rounds = rounds_of(_as_named(sample, anchor, value := ValueColumn(index, Kind.RANGE)))
    if (unit := fitting_unit(sample, index, rounds)) is None:
        return None
    if sample.table.is_given("range") and unit[0] != (sample.table.units[index] or "m"):
        return None
    return tested(_as_named(sample, anchor, value, unit[0]), sample, rounds, unit[1])


def _only_one(sample: Sample, fitting: list[Found]) -> Found:
    """A true distance fits better than a reading does, so the fit cannot choose between values."""
    assert sample.network is not None
    for words in (RANGE_WORDS, _MEASURED_WORDS):
        fitting = [one for one in fitting if sample.says(one.columns[0], words)] or fitting
    best = fitting[0]
    for other in fitting[1:]:
        if other.columns != best.columns:
            ratio = sample.numbers[other.columns[0]] / (sample.numbers[best.columns[0]] + 1e-9)
            if np.nanmedian(np.abs(ratio / np.nanmedian(ratio) - 1)) > 5e-4:
                both = sorted((best, other), key=lambda one: one.columns)
                choices = " or ".join(f"--column {one.entries[-1]}" for one in both)
                raise sample.ask("which column is the range? Two fit the anchors", f"add {choices}")
        elif other.is_as_good_as(best, sample.network) and np.any(
            sample.anchor_rows(other.keys[0]) != sample.anchor_rows(best.keys[0])
        ):
            choices = " or ".join(
                f"--column {sample.entry('anchor', one.keys[0])}" for one in (best, other)
            )
            raise sample.ask("which column names the anchor? Two fit", f"add {choices}")
    return best
