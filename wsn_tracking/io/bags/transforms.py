"""A robot's pose on the map, from a bag's transforms."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from .. import messages

TF = "tf2_msgs/msg/TFMessage"
_MAP, _BODIES = "map", ("base_link", "base_footprint")
_LONGEST_PAUSE = 5.0  # seconds, for which a transform that changes is held


class Transforms:
    """Collects `/tf` and `/tf_static`. The robot is taken to stay level."""

    def __init__(self) -> None:
        self._parents: dict[str, str] = {}
        self._rows: dict[str, list[tuple[float, ...]]] = defaultdict(list)

    def __bool__(self) -> bool:
        return bool(self._parents)

    def add(self, message: Any) -> None:
        """Take a `TFMessage`."""
        for one in message.transforms:
            try:
                pose = messages.planar_transform_of(one.transform)
            except InputError:  # the link is then interpolated, as across any pause
                continue
            child = one.child_frame_id.lstrip("/")
            self._parents[child] = one.header.frame_id.lstrip("/")
            self._rows[child].append((messages.time_of(one.header.stamp), *pose))

    def poses(self) -> Floats:
        """Rows of the time, x and y of the body, as often as any link of its chain was sent."""
        chain = next(filter(None, map(self._chain, _BODIES)), None)
        if chain is None:
            frames = ", ".join(sorted({*self._parents, *self._parents.values()})[:8])
            raise InputError(
                f"its transforms do not lead from {_MAP} to {_BODIES[0]}, only between {frames}; "
                "record /tf while AMCL runs, or give a pose topic"
            )
        links = [np.array(sorted(self._rows[child])) for child in chain]
        times = max(links, key=len)[:, 0]
        places, is_known = np.zeros(len(times), complex), np.ones(len(times), bool)
        for link in links:
            x, y = (np.interp(times, link[:, 0], column) for column in link.T[1:3])
            places = (
                x
                + 1j * y
                + places * np.exp(1j * np.interp(times, link[:, 0], np.unwrap(link[:, 3])))
            )
            if np.ptp(link[:, 0]) > _LONGEST_PAUSE:  # else it is static
                latest = np.maximum(np.searchsorted(link[:, 0], times, side="right") - 1, 0)
                is_known &= np.abs(times - link[latest, 0]) < _LONGEST_PAUSE
        return np.column_stack([times, places.real, places.imag])[is_known]

    def _chain(self, body: str) -> list[str]:
        """The frames from the body up to the map's child, or none."""
        chain = [body]
        while (parent := self._parents.get(chain[-1])) not in (None, _MAP, *chain):
            chain.append(str(parent))
        return chain if parent == _MAP else []
