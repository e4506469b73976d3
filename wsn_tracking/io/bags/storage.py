"""The messages of a ROS 1 or ROS 2 bag, also of one that its recorder did not finish."""

from __future__ import annotations

import importlib.util
import logging
import re
import sqlite3
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from ...core.errors import InputError
from ...core.optional import how_to_get
from ..messages import BILLION
from .message_types import type_store

_log = logging.getLogger(__name__)
RANGE = "sensor_msgs/msg/Range"
_STORAGES = (".mcap", ".db3")
Choice = Callable[[Mapping[str, str]], Collection[str]]  # of topics, given each one's type


class Entry(NamedTuple):
    """`time` is when it was recorded."""

    topic: str
    type: str
    time: float
    message: Any


def is_bag(path: Path) -> bool:
    """Whether `path` looks like a bag, and not like a table."""
    return path.is_dir() or path.suffix in (*_STORAGES, ".bag")


def topic_types(path: Path) -> dict[str, str]:
    """The type of each topic."""
    found: dict[str, str] = {}

    def keep(types: Mapping[str, str]) -> list[str]:
        found.update(types)
        return []

    list(entries(path, keep))
    return found


def entries(path: Path, choose: Choice) -> Iterator[Entry]:
    """The messages of the chosen topics."""
    store = type_store()
    from rosbags.highlevel import AnyReader

    try:
        try:
            reader = AnyReader([path], default_typestore=store)
            reader.open()
        except Exception:
            # rosbags refuses all of a bag for one topic of unknown type, or for a missing index.
            if not (files := _storage_files(path)):
                raise
            yield from _salvaged(files, choose)
            return
        with closing(reader):
            wanted = choose({one.topic: one.msgtype for one in reader.connections})
            connections = [one for one in reader.connections if one.topic in wanted]
            for one, stamp, data in reader.messages(connections) if connections else ():
                message = _deserialise(reader.deserialize, data, one.msgtype)
                yield Entry(one.topic, one.msgtype, stamp / BILLION, message)
    except InputError:
        raise
    except Exception as error:  # rosbags, SQLite and the decompressors each have their own
        cause = (str(error).splitlines() or [type(error).__name__])[0]
        raise InputError(
            f"not a readable bag ({cause}); give a .bag file, or the folder of a ROS 2 bag"
        ) from None


def _deserialise(decode: Callable[[bytes, str], Any], data: bytes, type_name: str) -> Any:
    """A bag from Humble or before has no type definitions, and its Range has no variance."""
    try:
        return decode(data, type_name)
    except Exception:  # its class differs between versions of rosbags
        if type_name != RANGE:
            raise
        return decode(bytes(data) + bytes(4), type_name)


def _storage_files(path: Path) -> list[Path]:
    """In the order of their numbers."""
    files = [one for one in (path.iterdir() if path.is_dir() else [path]) if one.is_file()]
    return sorted(
        (one for one in files if one.suffix in _STORAGES),
        key=lambda one: [part.zfill(20) for part in re.split(r"(\d+)", one.name)],
    )


def _salvaged(files: list[Path], choose: Choice) -> Iterator[Entry]:
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    storages = [_Mcap(one) if one.suffix == ".mcap" else _Sqlite(one) for one in files]
    topics = {topic: about for one in storages for topic, about in one.topics().items()}
    if not topics:
        raise ValueError("it has no topics")
    wanted = set(choose({topic: name for topic, (name, _) in topics.items()})) & topics.keys()
    stores = {}
    for name, definition in {topics[topic] for topic in wanted}:
        stores[name] = get_typestore(Stores.EMPTY) if definition else type_store()
        if definition:
            stores[name].register(get_types_from_msg(definition, name))
        elif name not in stores[name].types:
            raise InputError(f"the bag does not define {name}; record it with ROS 2 Iron or later")
    for storage in storages if wanted else ():
        for topic, stamp, data in storage.messages(wanted):
            name = topics[topic][0]
            message = _deserialise(stores[name].deserialize_cdr, data, name)
            yield Entry(topic, name, stamp / BILLION, message)


class _Sqlite:
    def __init__(self, path: Path) -> None:
        self._address = f"{path.resolve().as_uri()}?mode=ro"

    def _rows(self, query: str) -> Iterator[Any]:
        with closing(sqlite3.connect(self._address, uri=True)) as database:
            yield from database.execute(query)

    def topics(self) -> dict[str, tuple[str, str]]:
        """Each one's type, and its definition if there is one."""
        texts = {}
        if ("message_definitions",) in list(self._rows("SELECT name FROM sqlite_master")):
            query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
            texts = dict(self._rows(f"{query} WHERE encoding = 'ros2msg'"))
        rows = self._rows("SELECT name, type FROM topics")
        return {topic: (name, texts.get(name, "")) for topic, name in rows}

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, bytes]]:
        query = "SELECT name, timestamp, data FROM messages JOIN topics ON topic_id = topics.id"
        return (row for row in self._rows(f"{query} ORDER BY messages.id") if row[0] in topics)


class _Mcap:
    def __init__(self, path: Path) -> None:
        if importlib.util.find_spec("mcap") is None:
            raise InputError(f"this bag needs the mcap library; {how_to_get('mcap')}")
        self._path, self._is_cut = path, False

    def _records(self) -> Iterator[Any]:
        from mcap.stream_reader import StreamReader

        with self._path.open("rb") as file:
            try:
                yield from StreamReader(file).records
            except Exception:  # wherever in a record the file happens to end
                if file.read(1):
                    raise
                if not self._is_cut:
                    _log.warning("%s: it was cut short, and is read as far as it goes", self._path)
                self._is_cut = True

    def topics(self) -> dict[str, tuple[str, str]]:
        """Each one's type, and its definition if there is one."""
        from mcap.records import Channel, Schema

        schemas, found = {}, {}
        for one in self._records():
            if isinstance(one, Schema):
                schemas[one.id] = (one.name, one.data.decode() if one.encoding == "ros2msg" else "")
            elif isinstance(one, Channel):
                found[one.topic] = schemas.get(one.schema_id, ("unknown", ""))
        return found

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, bytes]]:
        from mcap.records import Channel, Message

        topic_of = {}
        for one in self._records():
            if isinstance(one, Channel) and one.topic in topics:
                topic_of[one.id] = one.topic
            elif isinstance(one, Message) and one.channel_id in topic_of:
                yield topic_of[one.channel_id], one.log_time, one.data
