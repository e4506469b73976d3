"""What a live session says of its anchors."""

import numpy as np
import pytest
from support import range_scans

from wsn_tracking import Network
from wsn_tracking.live.guard import Guard
from wsn_tracking.live.session import Output, Session, Setup

CORRIDOR = Network([f"A{n}" for n in range(30)], [[3 * n, 6 * (n % 2)] for n in range(30)])


def path(time):
    return np.array([6 + 3 * np.sin(time / 2), 3 + 2 * np.cos(time / 2)])


@pytest.mark.parametrize("dead", ["", "A3"])
def test_a_mistyped_position_does_not_make_the_anchors_out_of_range_silent(dead):
    typed = CORRIDOR.positions.copy()
    typed[2, 0] = 60
    session = Session(Setup("adaptive", {"target_height": 0}), Output(), Guard(print), lambda: 0.0)
    session.use_anchors(Network(CORRIDOR.ids, typed))
    for scan in range_scans(30, network=CORRIDOR, noise=0.05, path=path):
        is_reached = np.linalg.norm(CORRIDOR.xy - path(scan.time), axis=1) < 13
        session.add(scan.take(np.flatnonzero(is_reached & (np.array(CORRIDOR.ids) != dead))))
        session.work()
        values = session.health()[1]
    assert (values["inconsistent anchors"], values["silent anchors"]) == ("A2", dead)
