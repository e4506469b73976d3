"""The text of a table, from a file, standard input, gzip, a workbook or JSON."""

from __future__ import annotations

import csv
import gzip
import importlib.util
import io
import logging
import sys
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from ...core.errors import InputError, blaming
from ..files import as_utf8, read_bytes
from .records import is_json, json_rows, without_remarks

_log = logging.getLogger(__name__)
LARGEST_TABLE = 1 << 30
STANDARD_INPUT = Path("-")
_HEAD = 4096  # bytes in which JSON is recognised
_SWELLING, _SMALL = 50, 1 << 24  # rows may take this many times their source, or these bytes


class TableText(NamedTuple):
    """UTF-8. If it `has_paths`, its headings are those of nested fields, like `ranges.anchor`."""

    data: bytes
    has_paths: bool = False


def unpacked(path: Path) -> bytes:
    """The bytes of a file or of standard input, with gzip undone."""
    if path == STANDARD_INPUT:
        data = sys.stdin.buffer.read(LARGEST_TABLE + 1) if sys.stdin else b""
    else:
        data = read_bytes(path, LARGEST_TABLE)
    with blaming(path):
        if data.startswith(b"\x1f\x8b\x08"):
            try:
                data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(LARGEST_TABLE + 1)
            except (OSError, EOFError, zlib.error) as error:
                raise InputError(f"a damaged gzip file ({error}); copy it again") from None
        _check_size(len(data))
    return data


def is_workbook(data: bytes) -> bool:
    """Or any other ZIP file."""
    return data.startswith(b"PK\x03\x04")


def table_text(path: Path, data: bytes | None = None) -> TableText:
    """Of the file, or of its `unpacked` data. A workbook gives its first sheet with any."""
    data = unpacked(path) if data is None else data
    data = data if is_workbook(data) else as_utf8(data, path)
    with blaming(path):
        if is_workbook(data):
            return TableText(_sheet(data, path))
        if is_json(without_remarks(data[:_HEAD].decode(errors="ignore"))):
            rows, has_paths = json_rows(without_remarks(data.decode()))
            return TableText(as_csv(rows, len(data)), has_paths)
    return TableText(data)


def as_csv(rows: Iterable[Sequence[object]], source_size: int = LARGEST_TABLE) -> bytes:
    """A text that is stored once may fill any number of cells, so the size is counted first."""
    limit = min(max(_SWELLING * source_size, _SMALL), LARGEST_TABLE)
    text, size = io.StringIO(), 0
    writer = csv.writer(text, lineterminator="\n")
    for row in rows:
        size += len(row) + sum(len(cell) for cell in row if isinstance(cell, str))
        _check_size(size, limit)
        writer.writerow(row)
    return text.getvalue().encode(errors="replace")


def _check_size(size: int, limit: int = LARGEST_TABLE) -> None:
    if size > limit:
        raise InputError(f"it holds more than {limit >> 20} MiB; split the file, or save it as CSV")


def _sheet(data: bytes, path: Path) -> bytes:
    if importlib.util.find_spec("openpyxl") is None:
        raise InputError("workbooks need a library; install it with: pip install openpyxl")
    from openpyxl import load_workbook

    try:
        _check_size(
            size := sum(one.file_size for one in zipfile.ZipFile(io.BytesIO(data)).filelist)
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and other parts that hold no data
            sheets = load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
            for sheet in sheets:
                sheet.reset_dimensions()  # some programs write a wrong size
                text = as_csv(sheet.iter_rows(values_only=True), size)
                if text.strip(b',"\n'):
                    if len(sheets) > 1:
                        _log.warning("%s: only the sheet %r is read", path, sheet.title)
                    return text
    except InputError:
        raise
    except Exception as error:  # ZIP, XML and openpyxl each have their own
        raise InputError(f"not a readable workbook ({error}); save it as CSV") from None
    return b""
