"""The error that stands for a user's mistake."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that cannot be used. The message is one line that names the cause and the cure."""


class NeedsRateError(InputError):
    """A recording with no times, which `--rate` would give."""


def unknown_name(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one suggested."""
    names = sorted(known)
    nearest = difflib.get_close_matches(str(name), names, n=1)
    cure = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(names)}"
    return InputError(f"unknown {what} {name!r}; {cure}")


@contextmanager
def blaming(where: object) -> Iterator[None]:
    """Put `where`, such as a file or a section of one, before any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
