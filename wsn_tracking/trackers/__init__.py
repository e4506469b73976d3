"""The registry of trackers. A line here gives a tracker its node, its name and its docs table."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..core.registry import registered

if TYPE_CHECKING:
    from .base import Tracker

DEFAULT_TRACKER = "adaptive"

TRACKERS = {
    "adaptive": "adaptive.tracker:Adaptive",
    "rot_pf": "papers.rot:RotPf",
    "rot_mmpf": "papers.rot:RotMmpf",
    "dcapet": "papers.dcapet:Dcapet",
    "imm_ekf": "papers.imm_ekf:ImmEkf",
    "bubble_trace": "papers.bubble_trace.tracker:BubbleTrace",
    "node_sequence": "papers.node_sequence.tracker:NodeSequence",
    "size_ekf": "papers.size_ekf:SizeEkf",
}


def tracker_type(name: str) -> type[Tracker[Any]]:
    """The class of the tracker called `name`."""
    return registered("tracker", name, TRACKERS, __name__)
