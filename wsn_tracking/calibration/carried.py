"""What is known of a body, for each tag that it carries."""

from __future__ import annotations

import cmath
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from ..core.motion import Motion, Odometry, OdometryPose
from ..core.scan import Scan
from ..core.site import SiteSettings
from ..core.tags import Tags
from ..core.track import Track
from .teaching.places import by_truth


def tracks_by_tag(tracks: Mapping[str, Track], tags: Tags, site: SiteSettings) -> dict[str, Track]:
    """At the tag's own height, where that is given."""
    found = {}
    for target, track in tracks.items():
        for tag in tags.on(target):
            own = tags.settings_for(tag, site)
            lever = complex(*own.tag_offset[:2])
            moved = by_truth({tag: track}, lever).tracks[tag] if lever else track
            found[tag] = replace(moved, positions=moved.positions.copy())
            if own.target_height is not None and tag in tags.mounts:
                found[tag].positions[:, 2] = own.target_height
    return found


def motion_by_tag(
    stream: Iterable[Scan | Motion], tags: Tags, site: SiteSettings | None
) -> Iterator[Scan | Motion]:
    """With a `site`, the odometry is that of the point where the tag is."""
    levers = {}
    for item in stream:
        if isinstance(item, Scan):
            yield item
            continue
        for tag in tags.on(item.target):
            if tag not in levers:
                levers[tag] = complex(*tags.settings_for(tag, site).tag_offset[:2]) if site else 0j
            yield _at(levers[tag], item)._replace(target=tag)


def _at(lever: complex, sample: Motion) -> Motion:
    if isinstance(sample, OdometryPose):
        arm = lever * cmath.rect(1.0, sample.yaw)
        return sample._replace(x=sample.x + arm.real, y=sample.y + arm.imag)
    if isinstance(sample, Odometry):
        swing = 1j * sample.yaw_rate * lever
        return sample._replace(v=sample.v + swing.real, vy=sample.vy + swing.imag)
    return sample
