"""The map divided into faces, and the neighbourhood graph: sections III-A, III-D and V-A."""

from __future__ import annotations

import functools
import math

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from ....core.arrays import Floats, Indices
from ....core.network import Network

NOBODY = -1
_LONGEST_SIGNATURE = 24
WIDEST_REACH = 8  # cells
_MOST_CELLS = 2_000_000
_CELLS_AT_ONCE = 50_000


class Faces:
    """The regions of a raster in which the anchors have one order of distance.

    `signatures` (f, m) lists each face's anchors, nearest first, padded with NOBODY. Only
    anchors within `sensing_range` count, which keeps signatures short in a large network.
    """

    def __init__(
        self,
        network: Network,
        area: tuple[float, ...],
        cell: float,
        sensing_range: float,
        height: float,
    ) -> None:
        low, high = np.reshape(area, (2, 2))
        self.cell = max(cell, math.sqrt(np.prod(high - low) / _MOST_CELLS))
        self._origin = low + self.cell / 2
        shape = np.maximum(np.ceil((high - low) / self.cell), 1).astype(int)
        points = self._origin + np.indices(tuple(shape)).reshape(2, -1).T * self.cell
        tree, length = cKDTree(network.positions), min(len(network), _LONGEST_SIGNATURE)
        # Ties go to the first anchor, so that coincident anchors have one order everywhere.
        nudge = 1 + 1e-12 * np.arange(len(network) + 1)

        def signatures_at(positions: Floats) -> Indices:
            raised = np.column_stack([positions, np.full(len(positions), height)])
            found = tree.query(raised, np.arange(1, length + 1), distance_upper_bound=sensing_range)
            order = (found[0] * nudge[found[1]]).argsort(axis=1, kind="stable")
            rows = np.take_along_axis(found[1], order, axis=1)
            return np.where(rows < len(network), rows, NOBODY).astype(np.int32)

        # One 64-bit hash per cell stands in for its signature, which saves most of the memory.
        factors = np.random.default_rng(0).integers(1, 2**62, length)
        chunks = np.array_split(points, 1 + len(points) // _CELLS_AT_ONCE)
        hashes = np.concatenate([signatures_at(chunk) @ factors for chunk in chunks])
        _, firsts, labels, self.sizes = np.unique(
            hashes, return_index=True, return_inverse=True, return_counts=True
        )
        chunks = np.array_split(points[firsts], 1 + len(firsts) // _CELLS_AT_ONCE)
        signatures = np.vstack([signatures_at(chunk) for chunk in chunks])
        self.signatures: Indices = signatures[:, : max((signatures != NOBODY).sum(axis=1).max(), 1)]
        self.centres: Floats = np.column_stack(
            [np.bincount(labels, axis) / self.sizes for axis in points.T]
        )
        self._labels: Indices = labels.reshape(shape).astype(np.int32)
        self._graphs: dict[int, csr_matrix] = {}

    def __len__(self) -> int:
        return len(self.sizes)

    def _window(self, point: Floats, radius: float) -> tuple[slice, slice]:
        ends = (point + np.array([[-radius], [radius]]) - self._origin) / self.cell
        first, last = np.clip(ends, 0, np.array(self._labels.shape) - 1).astype(int)
        return slice(first[0], last[0] + 1), slice(first[1], last[1] + 1)

    def around(self, point: Floats, radius: float) -> Indices:
        """The faces that touch the square of half-width `radius` about `point`."""
        window = self._labels[self._window(point, radius)]
        return np.arange(len(self)) if window.size == self._labels.size else np.unique(window)

    def borders(self, point: Floats, radius: float) -> Floats:
        """Points on the borders between those faces."""
        rows, columns = self._window(point, radius)
        window = self._labels[rows, columns]
        corner = np.array([rows.start, columns.start])
        edges = [np.argwhere(np.diff(window, axis=axis)) + np.eye(2)[axis] / 2 for axis in (0, 1)]
        return self._origin + (corner + np.vstack(edges)) * self.cell

    def neighbours(self, distance: float) -> csr_matrix:
        """The graph that joins faces whose nearest points are closer than `distance`."""
        reach = min(max(math.ceil(distance / self.cell), 1), WIDEST_REACH)
        if reach not in self._graphs:
            self._graphs[reach] = self._link(reach)
        return self._graphs[reach]

    def _link(self, reach: int) -> csr_matrix:
        count, labels = len(self), self._labels
        padded = np.pad(labels, reach, mode="edge")
        graph = csr_matrix((np.ones(count, bool), (np.arange(count),) * 2))
        for dx in range(reach + 1):
            for dy in range(-reach if dx else 1, reach + 1):
                if math.hypot(max(dx - 1, 0), max(abs(dy) - 1, 0)) < reach:
                    shifted = padded[reach + dx :, reach + dy :][: len(labels), : labels.shape[1]]
                    differs = labels != shifted
                    pairs = (labels[differs], shifted[differs])
                    graph += csr_matrix((np.ones(len(pairs[0]), bool), pairs), shape=graph.shape)
        return (graph + graph.T).tocsr()


shared_faces = functools.lru_cache(maxsize=4)(Faces)
