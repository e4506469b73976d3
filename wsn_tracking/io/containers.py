"""The text of a table, from a file, standard input, gzip or a workbook."""

from __future__ import annotations

import csv
import functools
import gzip
import importlib.util
import io
import logging
import sys
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import TextIO

from ..core.errors import InputError
from .files import as_utf8, read_bytes

_log = logging.getLogger(__name__)
LARGEST_TABLE = 1 << 30
STANDARD_INPUT = Path("-")


def unpacked(path: Path) -> bytes:
    """The bytes of a file or of standard input, with gzip undone."""
    data = _all_of(sys.stdin) if path == STANDARD_INPUT else read_bytes(path, LARGEST_TABLE)
    if data.startswith(b"\x1f\x8b\x08"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(LARGEST_TABLE + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path}: a damaged gzip file ({error}); copy it again") from None
    _check_size(path, len(data))
    return data


@functools.lru_cache(maxsize=1)
def _all_of(stream: TextIO) -> bytes:
    """It can be read only once, and `inspect` goes over it several times."""
    return stream.buffer.read(LARGEST_TABLE + 1)


def table_text(path: Path) -> bytes:
    """In UTF-8. A workbook gives its first sheet that is not empty."""
    data = unpacked(path)
    return _sheet(data, path) if data.startswith(b"PK\x03\x04") else as_utf8(data, path)


def _check_size(path: Path, size: int) -> None:
    if size > LARGEST_TABLE:
        raise InputError(f"{path}: it holds more than {LARGEST_TABLE >> 20} MiB; split the file")


def _sheet(data: bytes, path: Path) -> bytes:
    if importlib.util.find_spec("openpyxl") is None:
        raise InputError(f"{path}: workbooks need a library; install it with: pip install openpyxl")
    from openpyxl import load_workbook

    try:
        _check_size(path, sum(one.file_size for one in zipfile.ZipFile(io.BytesIO(data)).filelist))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and other parts that hold no data
            sheets = load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
            for sheet in sheets:
                sheet.reset_dimensions()  # some programs write a wrong size
                text = io.StringIO()
                csv.writer(text, lineterminator="\n").writerows(sheet.iter_rows(values_only=True))
                if text.getvalue().strip(',"\n'):
                    if len(sheets) > 1:
                        _log.warning("%s: only the sheet %r is read", path, sheet.title)
                    return text.getvalue().encode()
    except InputError:
        raise
    except Exception as error:  # ZIP, XML and openpyxl each have their own
        raise InputError(f"{path}: not a readable workbook ({error}); save it as CSV") from None
    return b""
