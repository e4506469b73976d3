"""Long work that is done a piece at a time, so that nobody waits for all of it."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import Generic, TypeVar

Result = TypeVar("Result")
Work = Iterator[list[Result] | None]  # pauses after each piece, with the results that are ready


class Pieces(Generic[Result]):
    """Jobs in their order. With more than `most_waiting` behind it, the first is done whole."""

    def __init__(self, most_waiting: int = 0) -> None:
        self.jobs: deque[Work[Result]] = deque()
        self._most_waiting = most_waiting

    def add(self, work: Work[Result]) -> None:
        """Queue a job."""
        self.jobs.append(work)

    def do_one(self) -> list[Result]:
        """The results of the next piece."""
        results: list[Result] = []
        while self.jobs:
            for some in self.jobs[0]:
                results += some or ()
                if len(self.jobs) <= 1 + self._most_waiting:
                    return results
            self.jobs.popleft()
        return results

    def rest(self) -> Iterator[list[Result]]:
        """All that is left, piece by piece."""
        while self.jobs:
            for some in self.jobs.popleft():
                yield some or []
