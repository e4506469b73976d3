"""The topics `scans` and `map`."""

from dataclasses import replace

import numpy as np
from support import ROOM, range_scans, write_site

from wsn_tracking.io import messages


def test_powers_and_a_late_map_reach_the_nodes_and_no_scan_counts_twice(graph, tmp_path):
    from nav_msgs.msg import OccupancyGrid
    from visualization_msgs.msg import MarkerArray

    from wsn_tracking import msg
    from wsn_tracking.nodes.base import LATCHED

    def wrapped(scan):
        message = msg.Measurements(**messages.scan_fields(scan))
        stamp = message.header.stamp
        stamp.sec, stamp.nanosec = messages.stamp_fields(scan.time).values()
        return message

    def by_the_wall(time):
        return np.array([5 + time, 6.0])

    scans = range_scans(6, by_the_wall, noise=0.3)
    write_site(tmp_path, scans)
    for name in ("adaptive", "visualiser"):
        graph.start(name, anchors=str(tmp_path / "anchors.csv"))
    tracks, health = graph.collect(msg.Tracks, "adaptive/tracks"), graph.health()
    markers = graph.collect(MarkerArray, "anchor_markers", LATCHED)
    graph.meet("adaptive", "visualiser")
    rich, plain = (
        graph.publisher(msg.Scans, "scans"),
        graph.publisher(msg.Measurements, "measurements"),
    )

    def readings():
        graph.spin(0.05)
        return health("/adaptive").get("readings")

    def sides(since, until):
        stamped = [one for one in tracks if since < messages.time_of(one.header.stamp) <= until]
        return [track.y > 6.01 for one in stamped for track in one.tracks]

    for scan in scans[:30]:
        powers = messages.power_fields([replace(scan, quality=np.full((6, 3), -80.0))])
        rich.publish(msg.Scans(scans=[wrapped(scan)], **powers))
        plain.publish(wrapped(scan))
    graph.until(lambda: readings() == str(30 * len(ROOM)))
    assert any(sides(1, 3))

    grid = OccupancyGrid(data=[100] * 20)
    grid.info.width, grid.info.height, grid.info.resolution = 20, 1, 1.0
    grid.info.origin.position.y, grid.header.frame_id = 6.0, "map"
    graph.publisher(OccupancyGrid, "map", LATCHED).publish(grid)
    graph.until(lambda: markers and any(one.ns == "map" for one in markers[-1].markers))
    graph.meet("adaptive")
    rich.publish(msg.Scans(scans=[wrapped(scan) for scan in scans[30:]]))
    graph.until(lambda: readings() == str(60 * len(ROOM)))
    assert len(sides(3, 6)) >= 30 and not any(sides(3, 6))
    assert not any(key.startswith(("dropped", "refused")) for key in health("/adaptive"))
