"""Which columns hold the readings of a table with a row for each scan, and whose they are."""

from __future__ import annotations

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ...core.network import Network
from ...core.scan import Kind
from ..agreement import natural_order
from ..fit import Rounds, misfit
from ..ids import listed, loose
from ..tables.headings import PER_METRE, split_unit, words_of
from ..tables.value_columns import ValueColumn, headed_columns
from .found import Found, fitting_unit, tested
from .sample import Sample
from .tags import with_tags

RANGE_WORDS = ("range", "ranges", "dist", "distance", "distances", "rtt", "rng")
_DBM = (-125.0, -15.0)
_LIKE_AN_ID = re.compile(r"[A-Za-z_ ]{0,8}\d+|[0-9A-Fa-f:]{4,}|[A-Z]")
_MOST_TRIALS = 600
_MOST_PERMUTED = 5
_HARDLY = 1.5  # times; a fit that is no better leaves the order of the anchors file standing


def are_strengths(sample: Sample, columns: Sequence[int]) -> bool:
    """Whether the values could be dBm, and the headings do not say otherwise."""
    values = np.concatenate([sample.numbers[index] for index in columns])
    values = values[np.isfinite(values) & (values != 0)]
    is_dbm = np.sum((values > _DBM[0]) & (values < _DBM[1])) > 0.5 * len(values)
    return bool(is_dbm and np.ptp(values)) and sample.table.units[columns[0]] in ("", "dbm", "db")


def guess_wide(sample: Sample) -> Found | None:
    """By flags, else by headings that are ids or hold them, else by the order of the columns."""
    table, network = sample.table, sample.network
    if any("." in one.name for one in table.given or ()):
        return Found([], sorted(table.used), [])
    headed = headed_columns(table, network.row_of if network else None) if table.has_header else []
    if not network:
        is_plain = headed and all(_is_plain(sample, one) for one in headed)
        return _as_headed(sample, headed) if is_plain else None
    ranges = [one for one in headed if one.kind is Kind.RANGE and one.column in sample.numbers]
    if ranges and are_strengths(sample, [one.column for one in ranges]):
        return _found(sample, [ValueColumn(one.column, Kind.RSSI, one.anchor) for one in ranges])
    if ranges:
        found = _fitted(sample, ranges)
        is_news = found and any(re.search(":[cm]m$", entry) for entry in found.entries)
        found = found or _found(sample, ranges)
        found.entries = [one for one in found.entries if is_news or one.startswith("target=")]
        return found
    families = _families(sample, network, [one.column for one in headed])
    found = _by_ids(sample, families) or _by_order(sample, network)
    strengths = [one for one in families if are_strengths(sample, [v.column for v in one])]
    if found or not (headed or len(strengths) == 1):
        return found
    if headed:
        return _as_headed(sample, headed)
    return _found(sample, [ValueColumn(one.column, Kind.RSSI, one.anchor) for one in strengths[0]])


def _is_plain(sample: Sample, one: ValueColumn) -> bool:
    """With no anchors to test it by, a heading must speak for itself."""
    is_prefixed = one.anchor != split_unit(sample.table.headings[one.column])[0]
    values = sample.numbers.get(one.column, np.zeros(1))
    return is_prefixed or bool(_LIKE_AN_ID.fullmatch(one.anchor) and np.nanmedian(values) > 0)


def _as_headed(sample: Sample, headed: Sequence[ValueColumn]) -> Found:
    return with_tags(sample, Found([], [one.column for one in headed], []), headed[0].kind)


def _found(sample: Sample, values: Sequence[ValueColumn], unit: str = "") -> Found:
    entries = [sample.entry(f"{one.kind.value}.{one.anchor}", one.column, unit) for one in values]
    return with_tags(sample, Found(entries, [one.column for one in values], []), values[0].kind)


def _rounds(sample: Sample, values: Sequence[ValueColumn]) -> Rounds:
    assert sample.network is not None
    ranges = np.column_stack([sample.numbers[one.column] for one in values])
    return Rounds.of_table(ranges, sample.network.rows([one.anchor for one in values]))


def _fitted(sample: Sample, values: Sequence[ValueColumn]) -> Found | None:
    rounds = _rounds(sample, values)
    unit = fitting_unit(sample, values[0].column, rounds)
    return unit and tested(_found(sample, values, unit[0]), sample, rounds, unit[1])


def _families(sample: Sample, network: Network, taken: list[int]) -> list[list[ValueColumn]]:
    """Columns whose headings are alike but for an anchor's id, as `AP3 RTT` and `AP6 RTT` are."""
    id_of = {tuple(words_of(loose(name))): name for name in network.ids}
    families = defaultdict(list)
    for index in sample.open if sample.table.has_header else ():
        words = words_of(loose(sample.table.headings[index]))[:20]
        for start, end in itertools.combinations(range(len(words) + 1), 2):
            name = id_of.get(tuple(words[start:end]))
            if name and index in sample.numbers and index not in taken:
                families[(*words[:start], "", *words[end:])].append(
                    ValueColumn(index, Kind.RANGE, name)
                )
    return [
        one
        for one in families.values()
        if len({value.anchor for value in one}) == len(one) >= min(3, len(network))
    ]


def _by_ids(sample: Sample, families: list[list[ValueColumn]]) -> Found | None:
    """Ids that are bare numbers may be a column's number too, so those must all be there."""
    assert sample.network is not None
    hinted = [one for one in families if sample.says(one[0].column, RANGE_WORDS)]
    families = [
        one
        for one in hinted or families
        if len(one) == len(sample.network) or not all(value.anchor.isdigit() for value in one)
    ]
    fitting = list(filter(None, (_fitted(sample, one) for one in families)))
    if len(fitting) > 1:
        names = listed(sample.table.heading(one.columns[0]) for one in fitting)
        problem = f"which columns are the ranges? Those like {names} fit the anchors"
        raise sample.ask(problem, f"add the like of --column {fitting[0].entries[-1]} for each")
    if not fitting and len(hinted) == len(families) == 1:
        is_length = sample.table.units[hinted[0][0].column] in PER_METRE
        return _found(sample, hinted[0]) if is_length else None
    return fitting[0] if fitting else None


def _by_order(sample: Sample, network: Network) -> Found | None:
    """The order of the anchors file stands, unless just one other fits clearly better."""
    trials = []
    for columns, orders in _choices(sample, network):
        plain = _rounds(sample, _assigned(columns, network.ids)).few()
        size = np.nanmedian(plain.ranges) / network.span if len(plain.ranges) else 0.0
        per_metre = PER_METRE.get(sample.table.units[columns[0]])
        for per in [per_metre] if per_metre else [p for p in (1.0, 1e2, 1e3) if 0.1 < size / p < 4]:
            for order in orders:
                rounds = plain._replace(anchors=np.array(order)[plain.anchors]).per(per)
                trials.append((misfit(rounds, network), columns, order))
    ranked = list(dict.fromkeys((columns, order) for _, columns, order in sorted(trials)))
    straight = [one for one in ranked if list(one[1]) == sorted(one[1])]
    fitting = [
        (found, list(order) == sorted(order))
        for columns, order in dict.fromkeys([*straight[:2], *ranked[:4]])
        if (found := _fitted(sample, _assigned(columns, network.names(order))))
    ]
    if not fitting:
        return None
    best = min((found for found, _ in fitting), key=lambda one: one.error)
    rivals = [
        (one, is_straight) for one, is_straight in fitting if one.is_as_good_as(best, network)
    ]
    plain_ones = [one for one, is_straight in rivals if is_straight]
    if len(rivals) == 1:
        return best
    if len(plain_ones) == 1 and plain_ones[0].is_as_good_as(best, network, _HARDLY):
        plain_ones[0].doubts.append(
            "The columns are taken in the order of the anchors file. Another order fits as well, "
            "and would mirror or turn the track."
        )
        return plain_ones[0]
    flag = f"add {sample.table.cure(f'range.{network.ids[0]}', '')[4:]} for each anchor"
    raise sample.ask("which column is which anchor's? They fit in several ways", flag)


def _assigned(columns: Sequence[int], names: Sequence[str]) -> list[ValueColumn]:
    return [ValueColumn(i, Kind.RANGE, name) for i, name in zip(columns, names, strict=True)]


def _choices(
    sample: Sample, network: Network
) -> Iterator[tuple[tuple[int, ...], list[tuple[int, ...]]]]:
    """Sets of as many columns as there are anchors, each with the orders of anchors to try."""
    count, headings = len(network), sample.table.headings
    columns = [index for index in sample.open if _may_be_ranges(sample, index, network)]
    kin = defaultdict(list)
    for index in columns:
        kin[re.sub(r"\d+", "", headings[index].strip())].append(index)
    sets = [
        tuple(sorted(one, key=lambda index: natural_order(headings[index].strip())))
        for one in kin.values()
        if len(one) == count
    ]
    if not sets and math.comb(len(columns), count) <= _MOST_TRIALS:
        sets = list(itertools.combinations(columns, count))
    elif not sets:
        sets = [tuple(columns[start : start + count]) for start in range(len(columns) - count + 1)]
    ring = list(range(count))
    turns = [tuple(one[turn:] + one[:turn]) for one in (ring, ring[::-1]) for turn in ring[:12]]
    orders = list(itertools.permutations(ring)) if count <= _MOST_PERMUTED else turns
    orders = next(
        one
        for one in (orders, turns, turns[:1])
        if len(one) == 1 or len(one) * len(sets) <= _MOST_TRIALS
    )
    return ((one, orders) for one in sets if count >= 3)


def _may_be_ranges(sample: Sample, index: int, network: Network) -> bool:
    values = sample.numbers.get(index, np.zeros(1))
    values = values[values > 0]
    if 4 * len(values) < np.isfinite(sample.numbers.get(index, np.zeros(1))).sum() or not len(
        values
    ):
        return False
    steps = np.diff(values)
    counts = len(steps) > 2 and np.mean(steps == np.median(steps)) > 0.9  # or is constant
    is_length = sample.table.units[index] in ("", *PER_METRE) and not sample.is_bookkeeping(index)
    return bool(is_length and not counts and np.median(values) < 1e4 * network.span)
