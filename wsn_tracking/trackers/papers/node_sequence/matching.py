"""Optimal path matching: Algorithm 1, in section V-A's window of bounded height."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from ....core.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class Column:
    """Candidate faces, the cost of the best path to each, and its row in the column before."""

    faces: Indices
    costs: Floats
    prefaces: Indices

    @classmethod
    def first(cls, faces: Indices, distances: Floats, count: int) -> Column:
        """The `count` faces that match the first detection best."""
        return cls(faces, distances, np.full(len(faces), -1)).lowest(count)

    def lowest(self, count: int) -> Column:
        """The `count` cheapest candidates, in order of cost."""
        rows = np.argsort(self.costs, kind="stable")[:count]
        return Column(self.faces[rows], self.costs[rows], self.prefaces[rows])

    def reached(self, graph: csr_matrix, hops: int, height: int) -> Column:
        """The faces `hops` edges on, each with its best preface. The cheapest faces post first."""
        column = Column(self.faces, self.costs, np.arange(len(self.faces)))
        for _ in range(hops):
            starts = graph.indptr[column.faces]
            degrees = graph.indptr[column.faces + 1] - starts
            sources = np.repeat(np.arange(len(degrees)), degrees)
            edges = np.arange(len(sources)) + (starts - (np.cumsum(degrees) - degrees))[sources]
            targets = graph.indices[edges]
            firsts = np.sort(np.unique(targets, return_index=True)[1])[:height]
            best = sources[firsts]
            column = Column(targets[firsts], column.costs[best], column.prefaces[best])
        return column

    def plus(self, distances: Floats) -> Column:
        """With each face's own distance added, in order of cost."""
        return Column(self.faces, self.costs + distances, self.prefaces).lowest(len(distances))


def trace_back(columns: Sequence[Column]) -> list[int]:
    """The face of each column on the cheapest path."""
    path, row = [], 0
    for column in reversed(columns):
        path.append(int(column.faces[row]))
        row = max(int(column.prefaces[row]), 0)
    return path[::-1]
