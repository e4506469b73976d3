"""The file of `--state`, which one process owns."""

from __future__ import annotations

import itertools
import json
import logging
import os
import re
import sys
import time
import zlib
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from ..core.errors import InputError
from ..pipeline.pipeline import Pipeline
from .files import check_writable, read_bytes, staged

_log = logging.getLogger(__name__)
FORMAT_VERSION = 1
_LARGEST = 1 << 28
_PAUSE = 10.0  # seconds between two writes


class StateFile:
    """Owned from its making until `close`. The lock ends with the process, however that ends."""

    def __init__(self, path: str | Path) -> None:
        self._name, self._path = Path(path), Path(path).resolve()
        if self._path.exists() and not self._path.is_file():
            raise InputError(f"{path}: the state needs a plain file; choose another name")
        check_writable(self._path.parent)
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._lock = self._path.with_name(f".{self._path.name}.lock").open("a")
        try:
            _lock(self._lock)
        except OSError:
            self._lock.close()
            raise InputError(
                f"{path}: another process is using this state; end it, or give each its own file"
            ) from None
        unfinished = re.compile(rf"\.{re.escape(self._path.name)}\.[0-9a-f]{{8}}\.tmp")
        for one in self._path.parent.iterdir():
            if unfinished.fullmatch(one.name):
                one.unlink()
        self._written_at = time.monotonic()

    def load(self, pipeline: Pipeline) -> None:
        """Give it to a pipeline that has had no scan. A state that is of no use is set aside."""
        if not self._path.exists():
            return
        data = read_bytes(self._name, _LARGEST)
        try:
            pipeline.recall(_content(data))
        except InputError as error:
            names = (f"{self._path.name}.aside{number}" for number in itertools.count(1))
            aside = next(one for one in map(self._path.with_name, names) if not one.exists())
            self._path.rename(aside)
            _log.warning(
                "%s: %s; it is now %s, and tracking starts anew", self._name, error, aside.name
            )

    def save(self, pipeline: Pipeline) -> None:
        """After a power cut, either this state or the one before is whole."""
        self._written_at, content = time.monotonic(), pipeline.remembered()
        body = json.dumps(content, separators=(",", ":"), default=_plain)
        head = f'{{"version":{FORMAT_VERSION},"checksum":{zlib.crc32(body.encode())},"site":\n'
        with staged(self._path) as temporary, temporary.open("wb") as file:
            file.write(f"{head}{body}\n}}\n".encode())
            file.flush()
            os.fsync(file.fileno())

    @property
    def is_due(self) -> bool:
        """Whether it is time to `save` again."""
        return time.monotonic() - self._written_at > _PAUSE

    def close(self) -> None:
        """Let another process have it."""
        self._lock.close()


def _lock(file: IO[str]) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _plain(number: Any) -> Any:
    return number.item()


def _content(data: bytes) -> dict[str, Any]:
    with suppress(ValueError, KeyError, TypeError, RecursionError):
        document = json.loads(data)
        if document["version"] != FORMAT_VERSION:
            raise InputError(f"its format version {str(document['version'])[:20]} is unknown")
        content: dict[str, Any] = document["site"]
        if zlib.crc32(json.dumps(content, separators=(",", ":")).encode()) == document["checksum"]:
            return content
    raise InputError("it is damaged, or is no state")
