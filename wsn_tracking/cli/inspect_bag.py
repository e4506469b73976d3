"""What `inspect` does for a bag: it lists topics and fields, and chooses among them."""

from __future__ import annotations

import itertools
from argparse import Namespace
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

from ..core.errors import InputError, blaming
from ..core.network import Network
from ..io.bags.message_types import PACKAGE
from ..io.bags.reader import POSES, absolute_topics
from ..io.bags.sample import SAMPLE_MESSAGES, TOPIC, sample_table
from ..io.bags.storage import RANGE, entries, topic_types
from ..io.guessing import Proposal, propose
from ..io.ids import finder
from ..io.tables.columns import parse_columns
from ..io.tables.table import Table

# The packages of ROS itself, whose messages hold no ranges to anchors.
_STANDARD = (
    "actionlib_msgs/", "diagnostic_msgs/", "geometry_msgs/", "nav_msgs/", "rcl_interfaces/",
    "rosbag2_interfaces/", "rosgraph_msgs/", "sensor_msgs/", "tf/", "tf2_msgs/",
    "visualization_msgs/", PACKAGE,
)  # fmt: skip


def choose_topics(
    arguments: Namespace, network: Network | None, show: Callable[[Table, str], None]
) -> list[str]:
    """Add flags to the `arguments`, and return what the user should check."""
    with blaming(arguments.measurements):
        types = topic_types(arguments.measurements)
    by_type = defaultdict(list)
    for topic, type_name in sorted(types.items()):
        print(f"topic {topic}: {type_name}{' (could be --truth-topic)' * (type_name in POSES)}")
        by_type[type_name].append(topic)
    if arguments.topic:
        groups = [absolute_topics(arguments.topic)]
        if not arguments.column and RANGE in map(types.get, groups[0]):
            return []
    elif by_type.keys() & {PACKAGE + "Measurements", PACKAGE + "Scans"}:
        return []
    elif RANGE in by_type:
        arguments.topic += [
            f"{name}={one}" for one, name in _named(by_type[RANGE], network).items()
        ]
        return []
    else:
        foreign = [one for name, one in by_type.items() if not name.startswith(_STANDARD)]
        groups = [_named(one, network) if one[1:] else {one[0]: ""} for one in foreign]
    return _by_fields(arguments, network, groups, show)


def _named(topics: Sequence[str], network: Network | None) -> dict[str, str]:
    """For each topic the part of its name that is an anchor's id, or else the rarest."""
    find = finder(network.ids if network else ())
    uses = Counter(part for topic in topics for part in set(topic.split("/")))
    parts = {t: min(t.split("/")[::-1], key=lambda p: (not find(p), uses[p])) for t in topics}
    return {topic: find(part) or part for topic, part in parts.items()}


def _by_fields(
    arguments: Namespace,
    network: Network | None,
    groups: list[dict[str, str]],
    show: Callable[[Table, str], None],
) -> list[str]:
    path, found, failure = arguments.measurements, [], None
    for anchor_of in groups:
        try:
            with blaming(path):
                stream = entries(path, lambda _, topics=anchor_of: topics)  # type: ignore[misc]
                sample = list(itertools.islice(stream, SAMPLE_MESSAGES))
            if sample:
                table = sample_table(path, sample, anchor_of, parse_columns(arguments.column))
                show(table, next(iter(anchor_of)))
                found.append((anchor_of, _proposed(table, arguments.column, network)))
        except InputError as error:
            failure = error
    if len(found) != 1:
        if failure and len(groups) == 1:
            raise failure
        raise InputError(
            f"{path}: {'several topics have' if found else 'no topic has'} ranges that fit the "
            "anchors; add --topic TOPIC --column range=FIELD[:UNIT] --column anchor=FIELD"
        )
    ((anchor_of, proposal),) = found
    if f"target={TOPIC}" in proposal.columns:
        raise InputError(
            f"{path}: each of its topics is another tag's; name one with --topic TOPIC"
        )
    is_by_topic = f"anchor={TOPIC}" in proposal.columns
    arguments.topic = arguments.topic or [f"{n}=" * is_by_topic + t for t, n in anchor_of.items()]
    arguments.column += [one for one in proposal.columns if not one.endswith(TOPIC)]
    return proposal.doubts


def _proposed(table: Table, given: Sequence[str], network: Network | None) -> Proposal:
    """Flags that already name the readings are left alone, as not every path is a heading."""
    if any(one.heading not in ("", *table.headings) for one in parse_columns(given)):
        return Proposal([], False, [])
    return propose(table, network, needs_time=False)
