"""Opening text as people save it, and writing files whole or not at all."""

from __future__ import annotations

import codecs
import logging
import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from ..core.errors import InputError

_log = logging.getLogger(__name__)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """A whole file or pipe of at most `limit` bytes."""
    too_large = InputError(f"{path}: larger than the limit of {limit >> 20} MiB; split the file")
    try:
        if path.is_file() and path.stat().st_size > limit:
            raise too_large
        with path.open("rb") as file:
            data = file.read() if path.is_file() else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    if len(data) > limit:
        raise too_large
    return data


def as_utf8(data: bytes, path: Path) -> bytes:
    """`data` in plain UTF-8, from UTF-8, UTF-16, UTF-32 or, with a warning, Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:200]
    if encoding == "utf-8" and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    not_text = InputError(f"{path}: this is not text; save it as UTF-8 CSV or YAML")
    if encoding == "utf-8" and (data.startswith((b"PK\x03\x04", b"\x1f\x8b")) or 0 in head):
        raise not_text
    if encoding == "utf-8" and data.isascii():
        return data
    try:
        return data.decode(encoding).encode()
    except UnicodeError:
        if not encoding.startswith("utf-8"):
            raise not_text from None
    _log.warning("%s: not UTF-8, so read as Windows-1252; if names look wrong, save as UTF-8", path)
    return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace").encode()


@contextmanager
def _writing_to(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}); choose another place"
        ) from None


def check_writable(folder: Path) -> None:
    """Raise InputError now if files could not be put into `folder` later. It is not made."""
    with _writing_to(folder):
        nearest = next(one for one in (folder, *folder.resolve().parents) if one.exists())
        tempfile.TemporaryFile(dir=nearest).close()


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """A temporary name beside `path`, which replaces it if all goes well."""
    path = path.resolve()
    temporary = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    with _writing_to(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            os.replace(temporary, path)
        finally:
            temporary.unlink(missing_ok=True)


@contextmanager
def writing(path: Path) -> Iterator[TextIO]:
    """Write a UTF-8 file atomically. A device or a pipe is written directly."""
    if path.is_char_device() or path.is_fifo():
        with (
            _writing_to(path),
            suppress(BrokenPipeError),  # its reader has had enough
            path.open("w", encoding="utf-8", newline="") as file,
        ):
            yield file
        return
    with staged(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        yield file
